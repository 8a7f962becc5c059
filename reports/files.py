"""The files that `[laboratory]` names."""

import contextlib
import hashlib
from pathlib import Path

from counterpoise.metrology.errors import InputError
from counterpoise.procedures.laboratory import Laboratory

LARGEST_TEMPLATE = 200 * 2**20
_PRINTED = {
    "name", "address", "country", "contact", "statement", "statements", "accreditation", "era",
    "number_form",
}  # fmt: skip


def configured_file(path: str | Path, key: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"laboratory.{key}: {path} cannot be read: {error.strerror}.") from None


def template_files(template: Path) -> dict[str, bytes]:
    """A template as template.typ. A folder has that as certificate.typ, beside its other files."""
    if not template.is_dir():
        return {"template.typ": configured_file(template, "template")}
    own = [file for file in template.rglob("*") if file.is_file()]
    if sum(file.stat().st_size for file in own) > LARGEST_TEMPLATE:
        raise InputError(
            f"laboratory.template: {template} holds over {LARGEST_TEMPLATE // 2**20} MiB."
        )
    files = {str(file.relative_to(template)): configured_file(file, "template") for file in own}
    return files | {"template.typ": configured_file(template / "certificate.typ", "template")}


def form_of(laboratory: Laboratory) -> str:
    """A hash of all that the configuration puts on a certificate. An approval covers it."""
    words = laboratory.model_dump_json(include=_PRINTED)
    named = (laboratory.logo, laboratory.mark, laboratory.seal, laboratory.template)
    found = hashlib.sha256(words.encode())
    for path in map(Path, filter(None, (*named, laboratory.catalogues))):
        for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
            with contextlib.suppress(OSError):  # making the PDF names a file that is missing
                found.update(file.read_bytes())
    return found.hexdigest()
