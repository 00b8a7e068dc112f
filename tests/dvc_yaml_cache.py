"""DVC parses its files again for each stage, in pure Python, which took half the time of the tests that use it."""

import pickle
from collections import OrderedDict
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import yaml
from dvc.utils.serialize import parse_yaml

PARSED = {}  # by the text, and pickled so that each reader gets its own copy


class Dumper(yaml.CSafeDumper):
    def ignore_aliases(self, _data):
        return True


Dumper.add_representer(OrderedDict, Dumper.represent_dict)


def _parse(text, path, typ="safe"):
    if typ != "safe":
        return parse_yaml(text, path, typ)
    if text not in PARSED:
        PARSED[text] = pickle.dumps(parse_yaml(text, path))
    return pickle.loads(PARSED[text])


@contextmanager
def _modify_lock(path, **_):
    lock = Path(path)
    assert lock.name == "dvc.lock"  # which has no comments to keep
    content = _parse(lock.read_text("utf-8"), path) if lock.exists() else {}
    yield content
    text = yaml.dump(content, Dumper=Dumper, sort_keys=False)
    lock.write_text(text, "utf-8")
    PARSED[text] = pickle.dumps(content)


@contextmanager
def each_text_parsed_once():
    with (
        mock.patch("dvc.utils.serialize._yaml.parse_yaml", _parse),
        mock.patch("dvc.utils.strictyaml.parse_yaml", _parse),
        mock.patch("dvc.dvcfile.modify_yaml", _modify_lock),
    ):
        yield
