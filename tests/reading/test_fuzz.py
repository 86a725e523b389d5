"""Seeded fuzzing: any input gives rows or an InputError, and text that Python's csv wrote reads back as it was.

FUZZ=20 runs twenty times as many cases.
"""

import csv
import io
import os
import random

import pytest

from fleetrel.schemas.errors import InputError
from tests.reading.test_formats import SAMPLES, WAYS
from tests.reading.test_times import ABSOLUTE, LOCAL

ROUNDS = int(os.environ.get("FUZZ", "1"))
TOKENS = [
    *"0159,.;:/-+\"'% \t\n\r\0#eTZ{}[]\\",
    "12",
    "2025",
    "9" * 25,
    "1e999",
    "min",
    "PT",
    "ч",
    "am",
    "٣",
    "İ",
    "\ufeff",
    "Total",
]


def mutated(content, generator):
    content = bytearray(content)
    for _ in range(generator.randint(1, 4)):
        at = generator.randrange(len(content) + 1)
        new = generator.choice([generator.choice(TOKENS).encode(), generator.randbytes(1), b""])
        content[at : at + generator.choice([0, 1, 1, 5])] = new
    return bytes(content)


def test_damaged_files_are_read_or_refused(read):
    generator = random.Random(1)
    outcomes = set()
    for _ in range(300 * ROUNDS):
        table = generator.choice(["failures", "failures", *SAMPLES])
        content = generator.choice(list(WAYS.values()))(SAMPLES[table])
        try:
            read(mutated(content.encode() if isinstance(content, str) else content, generator), table)
            outcomes.add("read")
        except InputError as error:
            assert str(error).startswith("log") and "\n" in str(error)
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_any_cell_is_a_value_or_a_reject(read):
    generator = random.Random(2)
    seeds = {
        "start": LOCAL + ABSOLUTE,
        "duration_h": ["1h 30m", "211:08:29", "PT1H", "1 234,5"],
        "customers": ["1,200"],
    }
    for _ in range(10 * ROUNDS):
        buffer = io.StringIO()
        rows = [
            [
                "A",
                *(mutated(generator.choice(own).encode(), generator).decode(errors="ignore") for own in seeds.values()),
            ]
            for _ in range(200)
        ]
        csv.writer(buffer, quoting=csv.QUOTE_ALL).writerows([["device", *seeds], *rows])
        found = read(
            buffer.getvalue(), zone="America/Denver", date_order="dmy", decimal=",", columns={"failed_at": "start"}
        )
        assert found.read == len(rows)


@pytest.mark.parametrize("delimiter", ",;\t")
def test_what_csv_writes_reads_back(read, small_pieces, delimiter):
    generator = random.Random(3)
    for _ in range(8 * ROUNDS):
        causes = ["<" + "".join(generator.choices('ab",;\t\n я', k=generator.randrange(8))) + ">" for _ in range(12)]
        buffer = io.StringIO()
        writer = csv.writer(buffer, delimiter=delimiter, lineterminator=generator.choice(["\n", "\r\n"]))
        writer.writerow(["device", "cause", "start"])
        lines = []
        for cause in causes:
            lines.append(buffer.getvalue().count("\n") + 1)
            writer.writerow(["A", cause, "2025-03-14"])
            buffer.write(generator.choice(["", "", "", "\n", '# a 19" rack\n']))
        found = read(buffer.getvalue())
        assert (found["cause"], found["line"], found.rejected.height) == (causes, lines, 0), buffer.getvalue()
