"""Users' own config files, as editors really save them."""

import io
from pathlib import Path

from hydra._internal.core_plugins import file_config_source
from hydra._internal.sources_registry import SourcesRegistry
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf

from spsa_torch.core.text import read_text


class FileConfigSource(file_config_source.FileConfigSource):
    """Hydra's own reader fails on UTF-16, and misses `# @package` after a BOM or `---`.

    Its registry accepts a replacement only under the same class name.
    """

    def load_config(self, config_path: str) -> ConfigResult:
        path = Path(self.path) / self._normalize_file_name(config_path)
        if not path.is_file():
            return super().load_config(config_path)
        text = read_text(path)
        stream = io.StringIO(text, newline=None)
        stream.name = str(path)
        config, header = (
            OmegaConf.load(stream),
            self._get_header_dict(text.lstrip().removeprefix("---")),
        )
        return ConfigResult(self.provider, self.full_path(), config, header)


def read_any_encoding() -> None:
    """Have Hydra read config folders through the class above."""
    SourcesRegistry.instance().types[FileConfigSource.scheme()] = FileConfigSource
