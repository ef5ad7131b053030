"""ZIP archives and the XML in them, opened within limits."""

from __future__ import annotations

import io
import zipfile
from xml.etree.ElementTree import Element

from chromd.engine.errors import InputError

MOST_MEMBERS = 10_000
LARGEST_UNPACKED_BYTES = 2**28
# Measurements pack about tenfold. A small part may be all zeros, and pack a thousandfold.
HIGHEST_RATIO = 100
SMALL_BYTES = 2**24
LARGEST_XML_BYTES = 2**24
DAMAGED = "the workbook or archive is damaged or cut short; copy it again"


def is_archive(data: bytes) -> bool:
    """Whether the bytes begin as a ZIP archive."""
    return data.startswith(b"PK\x03\x04")


class Archive:
    """A ZIP archive in memory. Nothing is unpacked until it is asked for."""

    def __init__(self, data: bytes) -> None:
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except Exception:  # Damage raises many kinds of error.
            raise InputError(DAMAGED) from None
        self.names = self._zip.namelist()
        if len(self.names) > MOST_MEMBERS:
            raise InputError(f"the archive has more than {MOST_MEMBERS:,} parts, the limit")
        self._allowance = min(LARGEST_UNPACKED_BYTES, max(SMALL_BYTES, HIGHEST_RATIO * len(data)))

    def read(self, name: str) -> bytes:
        """One part, checked against its checksum. All parts read count towards one limit."""
        info = self._zip.getinfo(name)
        if info.file_size > self._allowance:
            raise InputError(
                f"the archive unpacks to more than {LARGEST_UNPACKED_BYTES >> 20} MiB or "
                f"{HIGHEST_RATIO} times its size, the limit; save the data as CSV"
            )
        self._allowance -= info.file_size
        # Only deflate is unpacked in bounded steps.
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(DAMAGED)
        try:
            with self._zip.open(info) as part:
                return part.read(info.file_size + 1)
        except Exception:
            raise InputError(DAMAGED) from None


def parse_xml(data: bytes) -> Element:
    """The document's root, with namespaces dropped from every tag."""
    from defusedxml.ElementTree import fromstring

    if len(data) > LARGEST_XML_BYTES:
        raise InputError(f"the XML is larger than the limit of {LARGEST_XML_BYTES >> 20} MiB")
    try:
        root = fromstring(data, forbid_dtd=True)
    except SyntaxError as error:
        raise InputError(f"the XML is damaged or cut short ({error}); copy it again") from None
    except (ValueError, LookupError):
        raise InputError("the XML declares a document type or an unknown encoding") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
