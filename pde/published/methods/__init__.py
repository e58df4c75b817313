"""The five published methods. A new one is a file here and a line in this table."""

from bubblecheck.pde.published.method import Method
from bubblecheck.pde.published.methods.cetin import Cetin
from bubblecheck.pde.published.methods.ekstrom import Ekstrom
from bubblecheck.pde.published.methods.song_yang import SongYang
from bubblecheck.pde.published.methods.tsuzuki import Tsuzuki
from bubblecheck.pde.published.methods.tsuzuki_pitman import TsuzukiPitman

GRID_METHODS: dict[str, type[Method]] = {
    "ekstrom": Ekstrom,
    "song-yang": SongYang,
    "cetin": Cetin,
    "tsuzuki-pitman": TsuzukiPitman,
    "tsuzuki": Tsuzuki,
}
