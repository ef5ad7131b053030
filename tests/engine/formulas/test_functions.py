"""Expected values are a spreadsheet's documented ones, or plain arithmetic."""

import math
import random
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chromd.engine.formulas.checking import problem_with
from chromd.engine.formulas.functions.catalogue import FUNCTIONS, OF_RUNS
from chromd.engine.formulas.functions.operators import OPERATORS
from chromd.engine.formulas.sheet import Sheet
from chromd.engine.formulas.values import LARGEST_NUMBER, LONGEST_TEXT, Fault
from support.judged_runs import method_of, run_of

METHOD = method_of("")
RUN = run_of(name="Tea 7", multipliers=(2, 3), custom={"Water %": 4.0, "lot": "A1", "mass": "2.5"})


def value_of(formula):
    sheet = Sheet(RUN, METHOD, [])
    problem = problem_with(formula, "compound", sheet.names)
    return Fault(problem) if problem else sheet.evaluate(formula, sheet.run.compound("caffeine"))


NUMBERS = {
    "=3+4": 7, "7-4": 3, "3*4": 12, "12/4": 3, "5^2": 25, "-2^2": 4, "2^3^2": 64, "2^-1": 0.5,
    "1+2*3^2": 19, "0-2^2": -4, "50%*4": 2, "--3": 3, '"2"+1': 3, "TRUE+1": 2, "1e2": 100,
    "ROUND(101.45,1)": 101.5, "ROUND(2.675,2)": 2.68, "ROUND(-2.5,0)": -3, "ROUND(1250,-2)": 1300,
    "ROUNDUP(0.1+0.2,1)": 0.3, "ROUNDUP(-3.14,1)": -3.2, "ROUNDDOWN(3.19,1)": 3.1,
    "ROUNDSIG(1234.123,5)": 1234.1, "ROUNDSIG(1234.123,3)": 1230, "TRUNC(-8.9)": -8,
    "INT(-8.9)": -9, "CEILING(0.234,0.01)": 0.24, "CEILING(-2.5,-2)": -4, "FLOOR(0.3,0.1)": 0.3,
    "FLOOR(-2.5,2)": -4, "EVEN(-1)": -2, "EVEN(1.5)": 2, "ODD(2)": 3, "ODD(0)": 1, "MOD(-3,2)": 1,
    "MOD(0.3,0.1)": 0, "FACT(5.9)": 120, "LOG(8,2)": 3, "LN(EXP(2))": 2, "SIGN(-4)": -1,
    "ATAN2(-1,0)": math.pi, "COS(PI())": -1, "sum(1,{2,3})": 6, "SUMSQ(3,4)": 25,
    "PRODUCT(2,3,4)": 24, "MEDIAN(1,9,2)": 2, "STDEVP({2,4,4,4,5,5,7,9})": 2, "VAR(1,2,3)": 1,
    "VARP(1,3)": 1, "RSD(99,100,101)": 1, "CONFIDENCE({1,2,3})": 4.302653 / math.sqrt(3),
    "MAXRSD(2,3)": 0.41, "MAXRSD(2,6)": 0.85, "MAXRSD(3,5)": 1.10, 'COUNT(1,"a",1/0)': 1,
    'COUNTA(1,"a")': 2, 'COUNTIF(peaks.area,">10")': 2, 'COUNTIF(peaks.name,"CAF*")': 1,
    'SUMIF(peaks.rt_min,">=2",peaks.area)': 130, "SUM(peaks.area*(peaks.rt_min>2))": 30,
    "SUM(IF(peaks.found,0,peaks.area))": 40, "SUM(unknowns.area)": 40, "SUM(compounds.amount)": 5,
    "MAX(signals.uv.peaks.area)": 100, "MIN(peaks.resolution_ep)": 2, "[caffeine].tailing": 1.2,
    "IFERROR([benzo[a]pyrene].area,7)": 7, "sample.custom.[water %]*sample.multiplier": 24,
    "sample.custom.mass*2": 5, "IF(TRUE,1,1/0)": 1, "CHOOSE(2,1/0,8)": 8, "ERROR.TYPE(1/0)": 2,
    "VLOOKUP(2.5,{1,10;2,20;3,30},2)": 20, 'HLOOKUP("b",{"a","b";1,2},2)': 2,
    'LOOKUP("caffeine",compounds.name,compounds.area)': 100, "MATCH(25,{30,20},-1)": 1,
    "INDEX(peaks.rt_min,MATCH(MAX(peaks.area),peaks.area,0))": 2, "COLUMNS({1,2,3;4,5,6})": 3,
    'FIND("a","banana",3)': 4, 'SEARCH("N?N*a","banana")': 3, 'LENB("µg")': 3, 'CODE("A")': 65,
    "DATE(2008,1,1)": 39448, 'DATEVALUE("2008-01-01")': 39448, "WEEKDAY(DATE(2008,2,14))": 5,
    "DAYS360(DATE(2011,1,30),DATE(2011,12,31))": 330, 'TIMEVALUE("6:00")': 0.25,
    "HOUR(NOW())": 5, "TODAY()-DATE(2025,3,1)": 3,
}  # fmt: skip
OTHERS = {
    '"a""b"&1.5&TRUE': 'a"b1.5TRUE', "0.1+0.2=0.3": True, '"A"="a"': True, '"1"=1': False,
    'EXACT("A","a")': False, "AND(1<2,NOT(2<=1),OR(0,1))": True, "ISNA(NA())": True,
    "ISERR(NA())": False, "ISBLANK(sample.amount)": True, "LEFT(sample.name,3)": "Tea",
    'RIGHT("abc",0)': "", 'RIGHT("abc",2)': "bc", 'MID("abcde",2,3)': "bcd",
    'REPLACE("abcde",2,3,"x")': "axe", 'SUBSTITUTE("a-b-c","-","+",2)': "a-b+c",
    'TRIM(" a  b ")': "a b", 'PROPER("green tea")': "Green Tea", 'REPT("ab",2)': "abab",
    "FIXED(1234.565)": "1,234.57", 'TEXT(0.285,"0.0%")': "28.5%", 'TEXT(5,"000")': "005",
    'TEXT(12200000,"0.00E+00")': "1.22E+07", 'TEXT(-1234.5,"#,##0.00")': "-1,234.50",
    'TEXT(NOW(),"yyyy-mm-dd hh:mm:ss")': "2025-03-04 05:06:07",
}  # fmt: skip
FAULTS = {
    "1/0": "division by zero", "SQRT(-1)": "SQRT has no value for -1", "(-8)^0.5": "no value",
    "9^9^9^9": "no value", "1e99*1e99": "larger than", "FACT(1e99)": "larger than",
    'REPT("ab",1e99)': "longer than", "sample.custom.lot*2": "'A1' is not a number",
    'VALUE("nan")': "not a number", '"abc">1': "not a number", "peaks.area": "a list stands",
    "SUM([benzo[a]pyrene].area,1)": "was not found", "SUM(peaks.plates_ep)": "not measured",
    "MAX(signals.fid.peaks.area)": "no signal 'fid'", "STDEV(1)": "2 or more",
    "SUM(peaks.area*{1,2})": "different lengths", 'VLOOKUP("c",{"a",1;"b",2},2)': "not in the list",
    "SUM(peaks.area/[benzo[a]pyrene].area)": "not found", 'SUMIF(1,1,sample.amount)': "no amount",
    "SUM(peaks.area*sample.custom.factor)": "no factor",
    "INDEX(peaks.area,0)": "no row 0", "1<2<3": "AND(", "2**3": "write ^", "1 2": "character 3",
    "(1": "')' should follow", "SQRT(1,2)": "takes 1 argument,", "SQTR(1)": "'sqrt'?",
    "RAND()": "reproducible", "CALL(1)": "libraries", "area.__class__": "no compound",
    "sample.model_config": "no field", "(" * 25 + "1" + ")" * 25: "nested", "1" * 2001: "longer",
}  # fmt: skip


@pytest.mark.parametrize("formula", NUMBERS)
def test_numbers(formula):
    tolerance = 1e-6 if "CONFIDENCE" in formula else 1e-14
    assert value_of(formula) == pytest.approx(NUMBERS[formula], rel=tolerance)


@pytest.mark.parametrize("formula", OTHERS)
def test_texts_and_conditions(formula):
    assert repr(value_of(formula)) == repr(OTHERS[formula])


@pytest.mark.parametrize("formula", FAULTS, ids=lambda formula: formula[:40])
def test_a_fault_says_why(formula):
    assert FAULTS[formula] in value_of(formula).why


def test_the_longest_and_deepest_formulas_are_computed():
    assert value_of("+".join("1" * 1000)) == 1000
    assert value_of("-" * 1998 + "1") == 1
    assert value_of('1=""&0+1*1^-N(' * 24 + "1" + ")" * 24) is False


def test_the_manual_names_every_function():
    page = (Path(__file__).parents[3] / "docs/calculations.md").read_text()
    assert [
        f for f in (*FUNCTIONS, *OF_RUNS) if f"`{f}`" not in page and f"`{f}(" not in page
    ] == []


def assert_sound(value):
    assert type(value) in (bool, float, str, Fault)
    assert not isinstance(value, float) or abs(value) <= LARGEST_NUMBER
    assert not isinstance(value, str) or len(value) <= LONGEST_TEXT


ATOMS = [
    "0", "1", "-1", "2.5", "1e99", "-1e99", "5e-324", "TRUE", '""', '"a*~["', '"µİ"', '"0.0E+00"',
    '"yyyy"', '">1"', '"0001-01-01"', "area", "peaks.area", "groups.area", "compounds.amount",
    "{1,2;3,4}", '{"a",1}', "NA()", "sample.amount",
]  # fmt: skip


@settings(max_examples=500)
@given(st.text() | st.lists(st.sampled_from([*ATOMS, *'()[]{},;."%^-=<& ', "SUM("])).map("".join))
def test_any_text_is_refused_or_computed(formula):
    assert_sound(value_of(formula))


@settings(max_examples=30)
@given(st.integers())
def test_no_arguments_break_a_function(seed):
    choose = random.Random(seed)
    for name, function in FUNCTIONS.items():
        count = choose.randint(function.least, min(function.most, 4))
        call = f"{name}({','.join(choose.choices(ATOMS, k=count))})"
        assert_sound(value_of(call))
        assert_sound(value_of(f"COUNT({call}{choose.choice([*OPERATORS])}{choose.choice(ATOMS)})"))
