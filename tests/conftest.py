import gc
import json
from dataclasses import dataclass

import pytest
from support import EXAMPLES

import fastsim
from fastsim.base.wording import at_the_command_line
from fastsim.cli.main import main


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        return json.loads(self.out, parse_constant=refuse)


def pytest_collection_finish():
    """Keep the collector from walking all the tests again and again while kernels compile."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def messages_as_written():
    """Tests match messages as the source has them, with flags. test_wording.py does without."""
    with at_the_command_line():
        yield


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        status = main(list(map(str, arguments)))
        return Ran(status, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    def write_file(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file


@pytest.fixture(scope="session")
def stores():
    return fastsim.load_network(EXAMPLES / "stores.toml")
