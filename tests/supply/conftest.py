import pytest


@pytest.fixture
def run_csv(run_fleet, tmp_path):
    """Runs on input tables given as the text of CSV files."""

    def run(**keywords):
        for name, text in keywords.items():
            if isinstance(text, str) and "\n" in text:
                keywords[name] = tmp_path / f"{name}.csv"
                keywords[name].write_text(text, encoding="utf-8")
        return run_fleet(**keywords)

    return run
