"""A compressed file is read whole, or refused."""

import bz2
import gzip
import io
import lzma
import struct
import sys
import tarfile
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest

from fdenvelope import InputError, limits
from fdenvelope.files import archives, read_tests

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

PVALUES = np.random.default_rng(0).random(600).tolist()
LINES = [b"id,p\n", *(f"g{number},{p}\n".encode() for number, p in enumerate(PVALUES))]
# Each ends with a whole row, so the first alone would pass for the table.
FIRST, SECOND = b"".join(LINES[:300]), b"".join(LINES[300:])
TABLE = FIRST + SECOND
CHECKED = {zstd.CompressionParameter.checksum_flag: 1}
PACKERS = {
    "gzip": gzip.compress,
    "bzip2": lambda data: bz2.compress(data, 1),
    "xz": lambda data: lzma.compress(data, preset=0),
    "zstd": lambda data: zstd.compress(data, options=CHECKED),
}
each_packer = pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def tarred(files):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size, member.type = len(content), tarfile.REGTYPE if content else tarfile.DIRTYPE
            archive.addfile(member, io.BytesIO(content))
    return stream.getvalue()


def bgzip_block(data):
    body = zlib.compress(data, wbits=-15)
    header = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(body) + 25)
    return header + body + struct.pack("<II", zlib.crc32(data), len(data))


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 0x55]) + data[at + 1 :]


@pytest.fixture
def read(tmp_path):
    def run(content):
        (tmp_path / "table").write_bytes(content)
        return read_tests(tmp_path / "table").tests.pvalues.tolist()

    return run


@each_packer
@pytest.mark.parametrize("padding", [0, 4, 70_000])
def test_every_stream_is_read(read, pack, padding):
    gap = bytes(padding)
    assert read(pack(FIRST) + gap + pack(b"") + pack(SECOND) + gap) == PVALUES


@each_packer
@pytest.mark.parametrize(("fed", "chunk"), [(7, 1 << 20), (1 << 16, 50)])
def test_streams_longer_than_the_buffers(read, monkeypatch, pack, fed, chunk):
    monkeypatch.setattr(archives, "_FED", fed)
    monkeypatch.setattr(archives, "_CHUNK", chunk)
    monkeypatch.setattr(archives, "_KEPT_UNCOUNTED", 1000)
    assert read(pack(FIRST) + pack(SECOND)) == PVALUES


@each_packer
def test_a_damaged_or_cut_second_stream_is_refused(read, pack):
    second = pack(SECOND)
    cuts = [second[:end] for end in (1, 5, len(second) // 2, len(second) - 1)]
    for rest in (*cuts, flipped(second, 0), flipped(second, len(second) // 2), SECOND):
        with pytest.raises(InputError, match="damaged or cut short"):
            read(pack(FIRST) + rest)


def test_zstd_as_its_parallel_packer_writes_it(read):
    frames = map(zstd.compress, (FIRST, SECOND))
    sized = (b"\x50\x2a\x4d\x18" + struct.pack("<II", 4, len(one)) + one for one in frames)
    assert read(b"".join(sized)) == PVALUES


def test_bgzip_needs_its_end_marker(read):
    first, second, end = map(bgzip_block, (FIRST, SECOND, b""))
    assert read(first + second + end) == read(first + end + second + end) == PVALUES
    for cut in (first, first + end + second):
        with pytest.raises(InputError, match="end marker is missing"):
            read(cut)


@pytest.mark.parametrize("bundle", [zipped, tarred])
def test_a_bundle_must_hold_one_table(read, bundle):
    beside = {"run/": b"", "run/README.txt": b"p\n0\n", "__MACOSX/run/._t.csv": b"\0\5"}
    assert read(bundle(beside | {"run/t.csv": TABLE})) == PVALUES
    assert read(gzip.compress(bundle({"t.csv.zst": zstd.compress(TABLE)}))) == PVALUES
    with pytest.raises(InputError, match=r"one table, but has \['1.csv', '2.csv'\]"):
        read(bundle({"1.csv": TABLE, "2.csv": TABLE}))


def test_a_damaged_bundle_is_refused(read):
    whole, tar = zipped({"t.csv": TABLE}), tarred({"t.csv": TABLE})
    for content in (whole[:-30], flipped(whole, len(whole) // 2), tar[: 512 + len(FIRST)]):
        with pytest.raises(InputError, match="damaged or cut short"):
            read(content)


def test_a_zip_with_a_password_says_so(read):
    content = bytearray(zipped({"t.csv": TABLE}))
    content[content.index(b"PK\x01\x02") + 8] |= 1
    with pytest.raises(InputError, match=r"password.*unzip it first"):
        read(bytes(content))


@pytest.mark.parametrize("pack", [*PACKERS.values(), lambda data: zipped({"t": data})])
def test_content_past_the_limit_is_refused_before_it_is_held(read, monkeypatch, pack):
    """In small: the real limit of 8 GiB is more than many machines have."""
    limit = 1 << 22
    monkeypatch.setattr(limits, "UNPACKED_BYTES", limit)
    monkeypatch.setattr(archives, "_KEPT_UNCOUNTED", limit // 16)
    monkeypatch.setattr(archives, "_CHUNK", limit // 512)
    content = pack(b"1" * (limit + 1))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="larger than the limit"):
            read(content)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < limit / 2
