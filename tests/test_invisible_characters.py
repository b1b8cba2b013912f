"""A character that stops the reading of a TOML file is named, with its line."""

from pathlib import Path

import pytest

import ems_phy as e
from ems_phy.campaign.experiment import read_experiment

DESIGN = (Path(__file__).parent / "data/design-version-1.toml").read_text()
ROW = next(line for line in DESIGN.split("\n") if line.lstrip().startswith('"') and " " in line.strip())
ROW_LINE = DESIGN.split("\n").index(ROW) + 1
SPACE, NUL = "a no-break space", "a NUL character"


def profile(path):
    return e.limits("arq", channel=path)


@pytest.mark.parametrize(
    ("read", "content", "line", "name"),
    [
        (e.run, "[limits]\nsnr_db\xa0= 10\n", 2, SPACE),
        (e.run, "# a\xa0note\r\n[limits]\r\nsnr_db = [1,\xa02]\r\n".encode("utf-16"), 3, SPACE),
        (e.run, "[limits]\nsnr_db =\xa010\n".encode("cp1252"), 2, SPACE),
        (e.run, "title = 'A\xa0run'\n[limits]\nchannel = 'rayleigh\xa0'\n", 3, SPACE),
        (e.run, "\n'title\xa0' = 'x'\n[limits]\n", 2, SPACE),
        (e.run, "[limits]\n\u200bsnr_db = 10\n", 2, "a zero width space"),
        (e.run, "[limits]\nprotocol = \u201cbrq\u201d\n", 2, "a left double quotation mark"),
        (e.run, "[limits]\nsnr_db = 10\0\n", 2, NUL),
        (e.run, "[limits]\n" + "\0" * 300 + "snr_db = 10\n", 2, NUL),
        (profile, "version = 1\nchannel = 'awgn'\xa0\n", 2, SPACE),
        (profile, "version = 1\nchannel = 'awgn\xa0'\n", 2, SPACE),
        (profile, "version = 1\n\0channel = 'awgn'\n", 2, NUL),
        (e.load_code, "\xa0\n" + DESIGN, 1, SPACE),
        (e.load_code, DESIGN.replace(ROW, ROW.strip().replace(" ", "\xa0"), 1), ROW_LINE, SPACE),
    ],
    ids=lambda value: ascii(getattr(value, "__name__", value))[:20],
)
def test_the_character_and_its_line_are_named(tmp_path, read, content, line, name):
    (tmp_path / "file.toml").write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(e.InputError, match=f"line {line}\\b.*{name}"):
        read(tmp_path / "file.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-32"])
def test_one_that_does_no_harm_is_read(tmp_path, encoding):
    text = "title = 'A\xa0run' # and\xa0a note\n[limits]\n" + "\0" * 100
    (tmp_path / "file.toml").write_bytes(text.encode(encoding))
    assert read_experiment(tmp_path / "file.toml").title == "A\xa0run"


@pytest.mark.parametrize("fault", ["snr_db = ", "snr_db = 'ten'"])
def test_one_is_not_blamed_for_another_fault(tmp_path, fault):
    (tmp_path / "file.toml").write_text(f"title = 'A\xa0run'\n[limits]\n{fault}\n", encoding="utf-8")
    with pytest.raises(e.InputError) as refusal:
        e.run(tmp_path / "file.toml")
    assert SPACE not in str(refusal.value)
