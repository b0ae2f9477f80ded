"""The format that the ending of a file's name promises to whoever opens it."""

from pathlib import Path

# An ending that is not listed, as in "report-v1.2" or "fridge.north", promises nothing.
_ENDINGS_BY_KIND = {
    "pages": ".html .htm",
    "documents": ".pdf .ps .eps .doc .docx .odt .rtf .pages .ppt .pptx .odp .epub .mht .mhtml .tex .md .txt",
    "pictures": ".png .jpg .jpeg .gif .svg .bmp .tif .tiff .webp",
    "tables": ".csv .tsv .xls .xlsx .xlsm .xlsb .ods .numbers .parquet .feather .h5 .hdf5 .mat .npy .npz",
    "data": ".json .jsonl .ndjson .xml .dcc .lp .influx .toml .yaml .yml .sql .db .sqlite .sqlite3",
    "archives": ".zip .gz .bz2 .xz .zst .7z .tar .tgz",
}
_ENDINGS = frozenset(ending for endings in _ENDINGS_BY_KIND.values() for ending in endings.split())


def promises_a_format(path: Path) -> bool:
    """
    >>> promises_a_format(Path("cert.PDF")), promises_a_format(Path("report-v1.2"))
    (True, False)
    """
    return path.suffix.lower() in _ENDINGS
