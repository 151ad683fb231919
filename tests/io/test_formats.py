"""Packed files, NumPy files, and formats that are only recognised."""

import bz2
import gzip
import io
import lzma
import pickle
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_array_equal

from slicegym import read_topology, read_trace
from slicegym.io import archives, limits

VALUES = np.array([[1.5, 2], [3, 4], [5, 6]])
TABLE = b"a,b\n1.5,2\n3,4\n5,6\n"


def saved(save, *arguments, **keywords):
    save(buffer := io.BytesIO(), *arguments, **keywords)
    return buffer.getvalue()


def zipped(members):
    def save(buffer):
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return saved(save)


def tarred(buffer):
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))


def zipped_by_a_mac(content):
    return zipped({"d/": "", "d/a.csv": content, "__MACOSX/d/._a.csv": "x", "d/README.md": "Hi"})


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped_by_a_mac]
FRAME = pd.DataFrame(VALUES, columns=["a", "b"])


@pytest.mark.parametrize("pack", PACKERS)
def test_packed_files_read_like_plain_ones(write, pack):
    workbook, parquet = saved(FRAME.to_excel, index=False), saved(FRAME.to_parquet)
    for content in (TABLE, TABLE.decode().encode("utf-16"), workbook, parquet):
        assert_array_equal(read_trace(write(pack(content))).values, VALUES)
    assert read_topology(write(pack(b"id,x_m,y_m\na,0,0\nb,9,9\n"))).nodes == ("a", "b")
    assert read_topology(write(pack(b"graph [ node [ id 7 ] ]"))).nodes == (7,)


@pytest.mark.parametrize("pack", PACKERS)
def test_the_limit_is_on_what_a_file_unpacks_to(write, refusal, monkeypatch, pack):
    monkeypatch.setattr(limits, "TABLE_BYTES", 10_000)
    monkeypatch.setattr(archives, "CHUNK_BYTES", 100)
    assert len(read_trace(write(pack(b"1\n" * 5000))).values) == 5000
    assert "once unpacked" in refusal(read_trace, write(pack(b"1\n" * 5001)))


@pytest.mark.parametrize("pack", PACKERS)
def test_a_download_that_was_cut_off_is_refused(write, refusal, pack):
    assert "cannot be read as" in refusal(read_trace, write(pack(TABLE)[:-9]))


def test_numpy_files(write):
    for content in (
        saved(np.save, VALUES),
        saved(np.save, np.asfortranarray(VALUES, ">f4")),
        saved(np.savez_compressed, VALUES),
        saved(np.save, FRAME.to_records(index=False)),
    ):
        assert_array_equal(read_trace(write(content)).values, VALUES)


@pytest.mark.parametrize(
    "content",
    [saved(np.savez, up=2 * VALUES, down=VALUES), zipped({"up": "1\n2", "x/Down.csv": TABLE})],
    ids=["npz", "zip"],
)
def test_one_member_of_several(write, refusal, content):
    path = write(content)
    assert "set member to one of 'up', " in refusal(read_trace, path)
    assert "has no member 'left'" in refusal(read_trace, path, member="left")
    assert_array_equal(read_trace(path, member="down").values, VALUES)


HUGE = {"descr": "<f8", "fortran_order": False, "shape": (10**9, 10)}
REFUSED = {
    "scipy.io.loadmat": saved(scipy.io.savemat, {"a": VALUES}),
    "MATLAB file": saved(scipy.io.savemat, {"a": VALUES}, format="4"),
    "MATLAB 7.3 file; load the array with h5py": b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n",
    "HDF5 file; load": b"\x89HDF\r\n\x1a\n",
    "(.xls)": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    "web page": b"<html><table><tr><td>1</td></tr></table></html>",
    "packet capture": b"\xd4\xc3\xb2\xa1\2\0\4\0",
    "is a pickle": pickle.dumps([1, 2]),
    "pickled objects": saved(np.save, np.array([{}, {}])),
    "too large: 10,000,000,000 values": saved(np.lib.format.write_array_header_1_0, HUGE),
    "cannot be read as a NumPy file": saved(np.save, VALUES)[:-8],
    "shape (2, 2, 2)": saved(np.save, np.ones((2, 2, 2))),
    "unpack it first": saved(tarred),
    "archive within an archive": gzip.compress(gzip.compress(TABLE)),
    "empty archive": zipped({}),
}


@pytest.mark.parametrize("advice", REFUSED)
def test_other_formats_are_known_by_content(write, refusal, advice):
    assert advice in refusal(read_trace, write(REFUSED[advice]))
