"""The five published methods. A new one is a file here and a line in this table."""

from bubblecheck.pde._methods._base import Method
from bubblecheck.pde._methods.cetin import Cetin
from bubblecheck.pde._methods.ekstrom import Ekstrom
from bubblecheck.pde._methods.song_yang import SongYang
from bubblecheck.pde._methods.tsuzuki import Tsuzuki
from bubblecheck.pde._methods.tsuzuki_pitman import TsuzukiPitman

GRID_METHODS: dict[str, type[Method]] = {
    "ekstrom": Ekstrom,
    "song-yang": SongYang,
    "cetin": Cetin,
    "tsuzuki-pitman": TsuzukiPitman,
    "tsuzuki": Tsuzuki,
}
