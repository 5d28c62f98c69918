import io

import pandas as pd
import pytest

import lifetest as lt

UNITS = pd.DataFrame(
    {
        "failed": ["yes", "no", "no"],
        "part": ["F", "Pompe à eau", "valve, big"],
        "Run hours": [1234.25, 12.5, 7.0],
        "note": ["see log 3", "", "ok; fine"],
        "site": ["north", "south", "north"],
        "count": [584, 1, 20],
    }
)
TITLES = ["", "Field returns\n", "# exported\n# by x, y\n", "Report  Q2\nDate  2025-07-01\n\n"]


def read(text):
    table = lt.read(io.StringIO(text)).astype(object)
    return table.where(table.notna(), "")


def left_aligned(table):
    rows = [list(table), *table.astype(str).to_numpy()]
    return "".join("".join(cell.ljust(13) for cell in row).rstrip() + "\n" for row in rows)


@pytest.mark.parametrize("title", TITLES)
@pytest.mark.parametrize("write", [left_aligned, pd.DataFrame.to_string, lambda table: table.to_string(index=False)])
@pytest.mark.parametrize("columns", [slice(None), slice(None, None, -1), slice(1, 4)])
def test_aligned_columns_may_have_spaces_in_cells_and_one_space_between_them(title, write, columns):
    table = UNITS.iloc[:, columns]
    assert read(title + write(table)).drop(columns="column_1", errors="ignore").to_dict("list") == table.to_dict("list")


def test_an_empty_cell_and_a_cell_of_two_words_do_not_cancel():
    table = read("site   note  part       time\nnorth        main pump  0.28\nsouth  worn  seal       7.42\n")
    assert table[["note", "part"]].to_numpy().tolist() == [["", "main pump"], ["worn", "seal"]]


def test_row_numbers_as_r_prints_them_are_a_column_of_their_own():
    table = read("  part time\n1 seal    5\n2 pump    6\n")
    assert table.to_dict("list") == {"column_1": [1, 2], "part": ["seal", "pump"], "time": [5, 6]}


def test_late_lines_may_have_longer_cells_gaps_and_overflows():
    rows = [("seal", "5", "1")] * 150 + [("main pump", "12345", "0"), ("fan", "", "1"), ("averyverylongname", "7", "0")]
    table = read(
        "".join(f"{part:<10} {time:>6} {failed:>6}\n" for part, time, failed in [("part", "time", "failed"), *rows])
    )
    assert table.tail(3).to_numpy().tolist() == [["main pump", 12345, 0], ["fan", "", 1], ["averyverylongname", 7, 0]]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Report,Q2\nDate,2025-07-01\n\nsite,note,hours\nsouth,,3.5\nnorth,,1\n", ["site", "note", "hours"]),
        ("Report;Q2\nUnits;500\n\ninstalled;failed_on\n16.07.2024;\n22.06.2024;\n", ["installed", "failed_on"]),
        ("Plant,North\npart,time\na,5\nb,6\n", ["part", "time"]),
        ("part,time,failed,\na,n/a,no,lost\nb,5,yes,\n", ["part", "time", "failed", "column_4"]),
        ("part,time,cost\n,,$\na,5,1\nb,6,2\n", ["part", "time", "cost"]),
        ("part,time\na,5\n\nb,unknown\n", ["part", "time"]),
    ],
)
def test_the_header_is_neither_a_detail_above_it_nor_a_unit_below_it(text, columns):
    table = read(text)
    assert (list(table), len(table)) == (columns, 2)


@pytest.mark.parametrize(
    ("rows", "line"),
    [
        ("Total,18,2\na,5,1\nb,6,0\nc,7,1", 2),
        ("a,5,1\nb,6,0\nAll,11,1", 4),
        ("a,5,1\nb,6,0\nTotal for plant 2,11,1", 4),
        ("a,5,1\nb,6,0\nAverage,5.5,0.5", 4),
    ],
)
def test_a_row_that_sums_up_the_others_is_refused(rows, line):
    with pytest.raises(lt.DataError, match=f"Line {line} .* totals row"):
        read(f"part,time,failed\n{rows}\n")


@pytest.mark.parametrize("name", ["All", "Mean", "Total loss"])
def test_a_part_may_have_the_name_of_a_summary(name):
    assert read(f"part,time\na,5\nb,6\n{name},8\n")["part"].tolist() == ["a", "b", name]


def test_json_is_refused():
    with pytest.raises(lt.DataError, match="JSON"):
        read('[{"time": 5, "failed": 1}]')
