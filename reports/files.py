"""The files that `[laboratory]` names."""

from pathlib import Path

from counterpoise.metrology.errors import InputError

LARGEST_TEMPLATE = 200 * 2**20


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
