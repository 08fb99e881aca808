from pathlib import Path

import numpy as np
import pytest

import flow
from flow_components.formats.landmark_table import format_landmarks, parse_landmarks

FILE = Path("posts.csv")


@pytest.mark.parametrize(
    "data",
    [
        b"7 1.5 -2\n3 0 4.25",
        b"# id x y\n  7 \t 1.5 \t -2 \t 0.1 \t 0.1 \n3 0 4.25 0.1 0.1  # by the door\n",
        b"id,x,y\r\n7,1.5,-2\r\n,,\r\n3,0,4.25\r\n",
        b'Posts of 2 May\n\n"ID";"X (m)";"Y (m)"\n7;1,5;-2\n3;0;4,25\n',
        b'name,y,x,marker_id\n"hall, north",-2,1.5,7\ncaf\xe9,4.25,0,3\n',
        b"id,pos_y,pos_x\n,[m],[m]\n7,-2,1.5\n3,4.25,0\n",
        "id\tx\ty\n7\t1.5\t\u22122\n3\t0\t4.25\n".encode("utf-16"),
    ],
)
def test_tables_read_alike_however_they_are_saved(data):
    ids, positions = parse_landmarks(data, FILE)
    assert (ids, positions.tolist()) == ((7, 3), [[1.5, -2], [0, 4.25]])


@pytest.mark.parametrize(
    ("data", "fault"),
    [
        (b"1 0 0\n2 1 east", "posts.csv:2: y is 'east'"),
        (b"1 0 0\n2 nan 1", "posts.csv:2: x is 'nan'"),
        (b"1,0,0\n2,,1", "posts.csv:2: x is ''"),
        (b"1 0 0\n\n1 2 2", "posts.csv:3: landmark 1 is on line 1 too"),
        (b"0.5 1.5", "posts.csv:1: this line has 2 columns"),
        (b"1 0 0\n2 1 1 1", "posts.csv:2: this line has 4 columns"),
        (b"1.5 0 0", "posts.csv:1: the id 1.5 is not a whole number"),
        (b"-1 0 0", "posts.csv:1: the id -1 is not"),
        (b"x,y,z\n1,2,3", "posts.csv:1: these column names do not include id"),
        (b"id,x (mm),y (mm)\n1,200,300", "posts.csv:1: these column names .* in metres"),
        (b"id,lat,lon\n1,47.2,8.3", "posts.csv:1: these column names do not include"),
        (b'id,x,y\n1,"1,234",3\n2,0.5,1', "posts.csv:2: '1,234' has a comma, but '0.5' has a"),
        (b"1;1.234,5;3", "posts.csv:1: x is '1.234,5'.*\n.* no thousands separator"),
        (b"door one two\n2 1 1\nthree 1 1", "posts.csv:3: the id is 'three'"),
        (b"id,x,y\n", "posts.csv: there are no landmarks"),
        (b"PK\x03\x04", "posts.csv: this is a workbook"),
    ],
)
def test_faults_name_the_file_the_line_and_the_cause(data, fault):
    with pytest.raises(flow.InputError, match=fault):
        parse_landmarks(data, FILE)


def test_a_written_table_holds_standard_deviations_and_reads_back():
    text = format_landmarks([4], np.array([[1.0, 2.0]]), np.diag([0.04, 0.09])[None])
    assert text == "id,x,y,x_sigma,y_sigma\n4,1.000000,2.000000,0.200000,0.300000\n"
    assert parse_landmarks(text.encode(), FILE)[1].tolist() == [[1, 2]]
