"""SigMF recordings: a pair of files, or an archive of them."""

import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from ..errors import InputError, warn
from ..source import Source
from .meta import Metadata, read_metadata

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_DAMAGE = (
    tarfile.TarError, zipfile.BadZipFile, lzma.LZMAError, zlib.error,
    EOFError, NotImplementedError, OSError,
)  # fmt: skip

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


def sibling(path: Path, suffix: str) -> Path | None:
    """Returns the other file of a pair, in either case. `path` may be the pair's bare name."""
    stem = path.stem if path.suffix.lower() in (META, DATA) else path.name
    candidates = (path.with_name(stem + s) for s in (suffix, suffix.upper()))
    return next((found for found in candidates if found.is_file()), None)


def _spans(meta: Metadata, size: int) -> list[tuple[int, int]]:
    """Returns the (offset, size) of each run of samples between the captures' headers."""
    end, spans, offset, sample = size - meta.trailing_bytes, [], 0, 0
    for capture in meta.captures:
        if capture.header_bytes:
            length = (max(capture.start, 0) - sample) * meta.layout.frame_bytes
            spans.append((offset, length))
            offset, sample = offset + length + capture.header_bytes, max(capture.start, 0)
    spans.append((offset, end - offset))
    return [(at, min(length, end - at)) for at, length in spans if length > 0 and at < end]


def _source(meta: Metadata, open_data: Opener, size: int, files: list[Path]) -> Source:
    layout, spans = meta.layout, _spans(meta, size)

    def frames() -> Iterator[np.ndarray]:
        with open_data() as file:
            yield from layout.read_spans(file, spans)

    length = sum(length for _, length in spans) // layout.frame_bytes
    if 0 < length < meta.captures[-1].start:
        warn("its data is cut short, and ends before its last capture; reading what is there")
    first = meta.captures[0]
    start = first.clock[0] + first.clock[1] if first.clock else None
    if start is not None and meta.samp_rate:
        start -= first.start / meta.samp_rate
    return Source(
        frames, layout.channels, layout.is_complex, length, meta.samp_rate, first.freq,
        breaks=meta.breaks(), files=files, start=start, origin="its SigMF metadata",
    )  # fmt: skip


def open_pair(path: Path) -> Source:
    meta_path = path if path.suffix.lower() == META else sibling(path, META)
    if meta_path is None:
        raise InputError(f"its {META} file is missing; give --format and --samp-rate")
    with meta_path.open("rb") as file:
        meta = read_metadata(file)
    data_path = path if path.suffix.lower() == DATA else sibling(meta_path, DATA)
    if meta.dataset and (named := meta_path.parent / Path(meta.dataset).name).is_file():
        data_path = named
    if data_path is None:
        raise InputError(f"its data file {meta.dataset or meta_path.stem + DATA!r} is missing")
    size = data_path.stat().st_size
    return _source(meta, lambda: data_path.open("rb"), size, [meta_path, data_path])


@contextmanager
def _archive(path: Path) -> Iterator[tuple[dict[str, int], Callable[[str], IO[bytes]]]]:
    """Yields each member's size by name, and a function that opens one. Nothing is extracted."""
    try:
        if path.suffix.lower() == ".zip":
            with zipfile.ZipFile(path) as zipped:
                yield {info.filename: info.file_size for info in zipped.infolist()}, zipped.open
        else:
            with tarfile.open(path) as tar:
                members = {info.name: info for info in tar if info.isfile()}
                sizes = {name: info.size for name, info in members.items()}
                yield sizes, lambda name: tarfile.ExFileObject(tar, members[name])
    except _DAMAGE as error:
        cause = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise InputError(f"the archive is damaged or cut short: {cause}") from None


def open_archive(path: Path) -> Source:
    with _archive(path) as (sizes, open_member):
        # macOS adds a hidden twin of each file.
        visible = {name.lower(): name for name in sizes if not Path(name).name.startswith("._")}
        metas = [name for name in visible if name.endswith(META)]
        if len(metas) != 1:
            raise InputError(f"the archive holds {len(metas)} recordings; unpack it and name one")
        meta = read_metadata(open_member(visible[metas[0]]))
        data_name = visible.get(metas[0].removesuffix(META) + DATA)
    if data_name is None:
        raise InputError(f"the archive has no {DATA} file")

    @contextmanager
    def open_data() -> Iterator[IO[bytes]]:
        with _archive(path) as (_, open_member):
            yield open_member(data_name)

    return _source(meta, open_data, sizes[data_name], [])
