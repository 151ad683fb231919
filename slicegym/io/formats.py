"""Telling a file's format by its content, as suffixes often mislead."""

import re

from .encodings import marked_encoding

HEAD_BYTES = 4096
GRAPHS = ("graphml", "gml", "json", "sndlib-xml", "sndlib")
BINARY = {
    rb"\x1f\x8b": "gzip",
    rb"BZh[1-9](1AY&SY|\x17rE8P)": "bzip2",
    rb"\xfd7zXZ": "xz",
    rb"PK(\x03\x04|\x05\x06)": "zip",
    rb"PAR1": "parquet",
    rb"\x93NUMPY": "npy",
}
UNREADABLE = {
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]": (
        "is an archive of a kind that cannot be read; unpack it first"
    ),
    rb"\xd0\xcf\x11\xe0": "is an old (.xls) or encrypted Excel file; save it as xlsx or CSV",
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": (
        "is an OpenDocument file; save it as xlsx or CSV"
    ),
    rb"MATLAB 7\.3 MAT-file": (
        "is a MATLAB 7.3 file; load the array with h5py and pass it, or export it with writematrix"
    ),
    # Version 4 has no signature: its type, rows, columns, imaginary flag and length of name.
    rb"MATLAB \d\.\d MAT-file|[\0-\x34]\0\0\0...\0...\0[\0\1]\0\0\0.\0\0\0[A-Za-z]\w*\0": (
        "is a MATLAB file; load the array with scipy.io.loadmat and pass it, "
        "or export it with writematrix"
    ),
    rb"(.{512})?\x89HDF\r\n": (
        "is an HDF5 file; load the data with h5py or pandas.read_hdf and pass it, or export CSV"
    ),
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\n\r\r\n....\x4d\x3c\x2b\x1a": (
        "is a packet capture; export its times and lengths as CSV, and set within_step to 'sum'"
    ),
    rb"\x80[\x02-\x05]": "is a pickle, which can run code; if you trust it, load it and pass it",
    rb"\x89PNG|%PDF|\xff\xd8\xff|SQLite format|ARROW1": (
        "is not in a format that can be read; export the data as CSV"
    ),
}


def file_format(head: bytes, suffix: str) -> str:
    """One of `BINARY`, of `GRAPHS`, or text. Raises for a format that cannot be read."""
    for signature, cause in UNREADABLE.items():
        if re.match(signature, head, re.DOTALL):
            raise ValueError(cause)
    for signature, form in BINARY.items():
        if re.match(signature, head):
            return form
    text = head.decode(marked_encoding(head) or "utf-8", "ignore").lstrip()
    if re.match(r"<(\?xml|!|graphml|html|table|network)", text, re.IGNORECASE):
        if re.search(r"<(html|table|workbook)\b", text, re.IGNORECASE) and "<graphml" not in text:
            raise ValueError("is a web page or an XML spreadsheet; save the data as xlsx or CSV")
        is_sndlib = re.search(r"<(\w+:)?network\b", text) and "<graphml" not in text
        return "sndlib-xml" if is_sndlib else "graphml"
    if re.search(r"\A\?SNDlib|^\s*NODES\s*\(\s*$", text, re.MULTILINE):
        return "sndlib"
    if re.search(r"^\s*graph\s*\[", text, re.MULTILINE):
        return "gml"
    if re.match(r'\{\s*"|\[\s*[{\[]', text):
        return "json"
    suffix = suffix.lower()[1:]
    return suffix if suffix in ("graphml", "gml", "json") else "text"
