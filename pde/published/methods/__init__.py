"""The five published methods. A new one is a file here and a line in this table."""

import pkgutil

from bubblecheck.pde.published.method import Method

_CLASSES = {
    "ekstrom": "ekstrom:Ekstrom",
    "song-yang": "song_yang:SongYang",
    "cetin": "cetin:Cetin",
    "tsuzuki-pitman": "tsuzuki_pitman:TsuzukiPitman",
    "tsuzuki": "tsuzuki:Tsuzuki",
}

GRID_METHODS: dict[str, type[Method]] = {
    name: pkgutil.resolve_name(f"{__package__}.{path}") for name, path in _CLASSES.items()
}
