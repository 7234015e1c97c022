"""Which files in a folder are results, to be replaced, and which are a user's, to be kept."""

from contextlib import suppress
from pathlib import Path

from experiments.storage.bundle import Bundle, digest
from experiments.storage.manifest import MANIFEST, read_manifest


class Ownership:
    """Says which files in `folder` may be replaced by a run that has this bundle of inputs."""

    def __init__(self, folder: Path, bundle: Bundle) -> None:
        self._folder = folder
        self._bundle = bundle
        manifest = read_manifest(folder)
        self.files = set((manifest or {}).get("files", []))
        self.copies = set((manifest or {}).get("copies", []))
        self._has_manifest = manifest is not None

    def is_precious(self, filename: str) -> bool:
        """Return whether the file is a user's scenario, code or data, which even --force keeps."""
        file = self._folder / filename
        if not file.is_file():
            return False
        if filename == MANIFEST:
            return not self._has_manifest
        if not (filename.endswith(".toml") or filename.startswith("inputs/")):
            return self._is_input(file)
        content = file.read_bytes()
        if filename not in self.files or digest(content) not in self.copies:
            return True
        return self._is_input(file) and content != self._bundle.files.get(filename)

    def is_foreign(self, filename: str) -> bool:
        """Return whether a file of this name exists that no earlier run wrote."""
        ours = filename == MANIFEST or filename in self.files
        return not ours and (self._folder / filename).exists()

    def _is_input(self, file: Path) -> bool:
        for source in self._bundle.hashes:
            with suppress(OSError):
                if file.samefile(source):
                    return True
        return False
