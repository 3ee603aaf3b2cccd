import subprocess

import pytest
from sphinx.errors import ConfigError

from qtbook.launch import binder_url, public_address


@pytest.mark.parametrize(
    ("remote", "address"),
    [
        ("https://github.com/owner/name.git", "https://github.com/owner/name"),
        ("git@github.com:owner/name.git", "https://github.com/owner/name"),
        ("ssh://git@gitlab.com:22/group/sub/name/", "https://gitlab.com/group/sub/name"),
        ("https://user:p@ss@GitHub.com/owner/name", "https://github.com/owner/name"),
        ("https://github.com/owner/name?token=secret", None),
        ("https://git.example.org/owner/name", None),
        ("/srv/git/name.git", None),
        ("file:///srv/github.com/owner/name", None),
        ("../name", None),
        (None, None),
    ],
)
def test_only_a_public_remote_is_used_and_without_its_credentials(tmp_path, remote, address):
    subprocess.run(["git", "init", "--quiet"], cwd=tmp_path, check=True)
    if remote:
        subprocess.run(["git", "remote", "add", "origin", remote], cwd=tmp_path, check=True)
    assert public_address("", tmp_path) == address


def test_the_setting_may_name_any_host_but_not_a_folder(tmp_path):
    address = public_address("https://git.example.org/a/b.git", tmp_path)
    assert binder_url(address, "main", "x.ipynb") == (
        "https://mybinder.org/v2/git/https%3A%2F%2Fgit.example.org%2Fa%2Fb/main"
        "?urlpath=lab%2Ftree%2Fnotebooks%2Fx.ipynb"
    )
    with pytest.raises(ConfigError, match=r"repository\.url"):
        public_address("/srv/git/name", tmp_path)
