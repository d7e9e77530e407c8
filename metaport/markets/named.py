"""Finds the five OR-Library markets: in METAPORT_DATA, in the cache, or by download."""

import hashlib
import logging
import os
from pathlib import Path

from metaport.core.errors import InputError

HOME = "https://people.brunel.ac.uk/~mastjjb/jeb/orlib/files/"
FILES = {
    "hangseng": ("port1.txt", "15615853de5990a70d913c71b91fd90aa45856832c94a6f00e79907fddb5b1d2"),
    "dax": ("port2.txt", "6cad94fd24c8561772fd975621e40a6b06bd613dc3e4e145d595b143e9f9742d"),
    "ftse": ("port3.txt", "e91527a0befeb789491e627478a703e98f8ce9a79fa9557742d30078c0930838"),
    "sp100": ("port4.txt", "063ae8837619a81f0a1c3ab79a8c86a1596c6da8715206d123871b39ff95cea4"),
    "nikkei": ("port5.txt", "96dababdb62bdf1428b487a21c0ab5a7eaa1bcf8065c0dfdaf3eff2476b8070a"),
}


def locate(name: str) -> Path:
    """The file of a named market."""
    filename, checksum = FILES[name]
    folder = os.environ.get("METAPORT_DATA")
    if folder and (own := Path(folder).expanduser() / filename).is_file():
        if hashlib.sha256(own.read_bytes().replace(b"\r\n", b"\n")).hexdigest() != checksum:
            logging.getLogger("metaport").warning("%s differs from OR-Library's %s.", own, filename)
        return own

    import pooch

    cache = Path(os.environ.get("METAPORT_CACHE") or pooch.os_cache("metaport"))
    address = os.environ.get("METAPORT_MIRROR", HOME).rstrip("/") + "/" + filename
    if not (cache / filename).is_file():
        logging.getLogger("metaport").info("Downloading %s", address)
    pooch.get_logger().setLevel(logging.WARNING)
    try:
        downloader = pooch.HTTPDownloader(timeout=20)
        return Path(pooch.retrieve(address, checksum, filename, cache, downloader=downloader))
    except (OSError, ValueError) as error:
        why = "its SHA-256 is wrong" if "SHA256" in str(error) else type(error).__name__
        looked = f" METAPORT_DATA is {folder}, which has no {filename}." if folder else ""
        raise InputError(
            f"{name} could not be downloaded from {address} ({why}).{looked} Put {filename} in "
            f"{cache}, or in a folder that METAPORT_DATA names. The demo market needs no download."
        ) from None
