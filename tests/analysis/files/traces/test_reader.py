import numpy as np
import pytest
from numpy.testing import assert_allclose

from liquidbench.analysis.errors import InputError
from liquidbench.analysis.files import kind_of, read_capture, read_table, read_trace

COUNT, START_S, STEP_S = 300, -2e-7, 4e-9
TIMES = START_S + STEP_S * np.arange(COUNT)
FIRST = np.round(np.sin(np.arange(COUNT) / 3), 4)
SECOND = np.round(0.5 * np.cos(np.arange(COUNT) / 5), 4)


def rows(form):
    return "".join(
        form.format(i=i, t=t, us=t * 1e6, ns=t * 1e9, a=a, b=b, mv=a * 1e3) + "\n"
        for i, (t, a, b) in enumerate(zip(TIMES, FIRST, SECOND, strict=True))
    )


def beside(settings, form):
    lines = rows(form).splitlines()
    return "".join(f"{(settings + [',,'] * COUNT)[i]},{line}\n" for i, line in enumerate(lines))


EXPORTS = {
    "keysight": "x-axis,1,2\nsecond,Volt,Volt\n" + rows("{t:+.5E},{a:+E},{b:+E}"),
    "infiniium": "Revision:,0\nPoints:,300\nXInc:,4E-09\nXOrg:,-2E-07\nData:\n" + rows("{t:E},{a}"),
    "infiniium values": "Start:,0\nPoints:,300\nXInc:,4E-09\nXOrg:,-2E-07\nData:,\n" + rows("{a}"),
    "tektronix text": "300\n4e-9\n50\n0\n" + rows("{a}"),
    "unit in the name": "TimeUs,Ch1\n" + rows("{us:.3f},{a}"),
    "unit spelled out": "Time (microsec),Ch1\n" + rows("{us:.3f},{a}"),
    "rigol voltage": "X,CH1,CH2\nSecond,Voltage,Voltage\n" + rows("{t:.3E},{a},{b}"),
    "rigol counted": "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-2e-07,4e-09\n" + rows("{i},{a},{b},"),
    "rigol paired": "X(CH1),CH1,X(CH2),CH2\nSecond,Volt,Second,Volt\n" + rows("{t:e},{a},{t:e},{b}"),
    "rigol bare": "CH1V,CH2V,t0 =-2.000000e-07, tInc = 4.000000e-09,\n" + rows("{a},{b},,"),
    "tektronix beside": beside(
        ["Record Length,300,", "Sample Interval,4e-9,", "Source,CH1,"], " {t:.12f}, {a},"
    ),
    "tektronix quoted": "".join(
        f"{setting},{line}\r\n"
        for setting, line in zip(
            ['"Record Length",300,"Points"', '"Sample Interval",4.0e-009,s', *['"",,'] * COUNT],
            rows("{t:.8e},{a:.8e}").replace("e-0", "e-00").splitlines(),
            strict=False,
        )
    ),
    "keysight engineering": "x-axis,1\nsecond,Volt\n" + rows("{ns:.2f}E-09,{mv:+.1f}E-03"),
    "rigol trailing comma": "X,CH1,CH2,\r\nSecond,Volt,Volt,\r\n" + rows("{t:.7e},{a:.5e},{b:.5e},\r"),
    "named plain": "time_s,amplitude\n" + rows("{t:.9e},{a}"),
    "tektronix above": "Model,MSO54\nSample Interval,4e-09\nRecord Length,300\n\nTIME,CH1,CH2\n"
    + rows("{t:e},{a},{b}"),
    "lecroy": "LECROYWR64,1,Waveform\nSegments,1,SegmentSize,300\nSegment,TrigTime,TimeSinceSegment1\n"
    "#1,01-Jan-2024 10:00:00,0\nTime,Ampl\n" + rows("{t:.6g},{a}"),
    "siglent": "Record Length,Analog:300\nSample Rate,250000000.0\nVertical Scale,CH1: 0.05\n"
    "Horizontal Scale, 0.00001\nSecond,Volt\n" + rows("{t:.11f},{a}"),
    "rohde": "in s,C1 in V,C2 in V\n" + rows("{t:E},{a},{b}"),
    "picoscope": "Time;Channel A\n(us);(mV)\n\n" + rows("{us:.4f};{mv:.1f}").replace(".", ","),
    "plain": rows("{t:.9e} {a}"),
    "savetxt": "# time_us amplitude\n" + rows("{us:.9e} {a}"),
    "numbered": "nr,time,ch1\n" + rows("{i},{t:e},{a}"),
    "spanish": "Tiempo (µs)\tTensión (V)\n" + rows("{us:.3f}\t{a}"),
}


@pytest.mark.parametrize("maker", EXPORTS)
def test_exports_in_each_makers_layout(saved, maker):
    path = saved(EXPORTS[maker])
    trace = read_trace(path)
    assert kind_of(path) == "trace"
    assert_allclose(trace.values, FIRST, atol=1e-12)
    assert_allclose([trace.start_s, trace.sample_interval_s], [START_S, STEP_S], rtol=1e-9)


@pytest.mark.parametrize(
    "maker", ["keysight", "rigol counted", "rigol paired", "rigol voltage", "rigol bare", "rohde"]
)
@pytest.mark.parametrize("channel", [2, "ch2"])
def test_choice_of_channel(saved, maker, channel):
    assert_allclose(read_trace(saved(EXPORTS[maker]), channel=channel).values, SECOND)


def test_rohde_and_schwarz_keeps_the_time_axis_in_a_second_file(saved):
    saved("Resolution:4e-09:\nXStart:-1.6e-07:\nHardwareXStart:-2e-07:\n", "shot.csv")
    trace = read_trace(saved(rows("{a},{b}"), "shot.Wfm.csv"))
    assert_allclose([trace.start_s, trace.sample_interval_s], [START_S, STEP_S], rtol=1e-9)


def test_picoscopes_infinity_counts_as_clipped(saved):
    trace = read_trace(saved("Time,Channel A\n(us),(V)\n0,0.1\n1,∞\n2,0.5\n3,-∞\n4,-0.3\n"))
    assert (trace.values.tolist(), trace.limits) == ([0.1, 0.5, 0.5, -0.3, -0.3], (-0.3, 0.5))


def test_a_channel_number_is_the_scopes_input_not_the_column(saved):
    path = saved("TIME,CH2,CH4\n" + rows("{t:e},{a},{b}"))
    assert_allclose(read_trace(path, channel=2).values, FIRST)
    with pytest.raises(InputError, match="CH2, CH4"):
        read_trace(path, channel=1)


@pytest.mark.parametrize("form", ["{a}", "{a},{b}", "{i},{a}"])
def test_without_a_time_axis_the_interval_must_be_given(saved, form):
    path = saved(rows(form))
    with pytest.raises(InputError, match="the option sample_interval_s"):
        read_trace(path)
    trace = read_trace(path, sample_interval_s=1e-9)
    assert_allclose(trace.values, FIRST)
    assert (trace.start_s, trace.sample_interval_s) == (0, 1e-9)


def test_one_column_with_decimal_commas_is_not_taken_for_two(saved):
    path = saved(rows("{a:.4f}").replace(".", ","))
    with pytest.raises(InputError, match="the option decimal"):
        read_trace(path, sample_interval_s=1e-9)
    assert_allclose(read_capture(path, sample_interval_s=1e-9, decimal="comma").trace.values, FIRST)


def test_coarsely_printed_times_still_give_the_interval(saved):
    text = "Time,Ampl\n" + "".join(f"{4e-5 + 4e-10 * i:.4e},{i % 7}\n" for i in range(5000))
    assert read_trace(saved(text)).sample_interval_s == pytest.approx(4e-10, rel=1e-5)


def test_empty_ends_move_the_start(saved):
    trace = read_trace(saved("x-axis,1\nsecond,Volt\n-2.04e-7,\n" + rows("{t:e},{a}")))
    assert (trace.values.size, trace.start_s) == (COUNT, pytest.approx(START_S))


def test_overrange_samples_count_as_clipped(saved):
    trace = read_trace(saved(EXPORTS["plain"].replace(f" {FIRST[5]}\n", " 9.9e37\n", 1)))
    assert trace.values[5] == trace.limits[1] <= 1


def without_line(text, number):
    lines = text.splitlines(keepends=True)
    return "".join(lines[: number - 1] + lines[number:])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (without_line(EXPORTS["keysight"], 150), r"evenly \(line 150\)"),
        (without_line(EXPORTS["rigol counted"], 150), r"evenly \(line 150\)"),
        (without_line(EXPORTS["spanish"], 150), r"evenly \(line 150\)"),
        (EXPORTS["plain"] * 2, r"evenly \(line 301\)"),
        (EXPORTS["rohde"] * 2, "line 302: text interrupts"),
        (EXPORTS["lecroy"].replace("Segments,1", "Segments,3"), "3 segments"),
        (EXPORTS["plain"].replace(f" {FIRST[9]}\n", " oops\n", 1), "line 10: 'oops'"),
        (EXPORTS["plain"].replace(f" {FIRST[9]}\n", " NaN\n", 1), "line 10: a sample is missing"),
        ("time,volt\n" + rows("{us:.3f},{a:.4f}").replace(".", ","), "another separator"),
        ("no numbers here\n", "no columns of numbers"),
    ],
    ids=lambda value: value[:12],
)
def test_a_broken_record_is_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_trace(saved(text))


def test_a_given_interval_must_agree_with_the_file(saved):
    with pytest.raises(InputError, match="4e-09 s apart"):
        read_trace(saved(EXPORTS["keysight"]), sample_interval_s=1e-9)


@pytest.mark.parametrize("array", [np.array([TIMES, FIRST]), np.array([TIMES, FIRST]).T, FIRST])
def test_npy(tmp_path, array):
    np.save(tmp_path / "trace.npy", array)
    trace = read_trace(tmp_path / "trace.npy", sample_interval_s=STEP_S if array.ndim == 1 else None)
    assert_allclose(trace.values, FIRST)
    assert trace.sample_interval_s == pytest.approx(STEP_S)


@pytest.mark.parametrize("array", [np.array([{}, {}]), np.zeros((4, 4, 4)), FIRST * 1j, np.zeros(0)])
def test_npy_that_is_not_a_trace(tmp_path, array):
    np.save(tmp_path / "trace.npy", array)
    with pytest.raises(InputError, match=r"trace\.npy"):
        read_trace(tmp_path / "trace.npy", sample_interval_s=1e-9)


def test_nan_among_the_printed_times_is_refused(saved):
    with pytest.raises(InputError, match="evenly"):
        read_trace(saved("t,a\n0,1\n0,2\n5,1\n5,2\nnan,end\n"))


def test_npy_with_a_damaged_header(saved):
    with pytest.raises(InputError, match="not a whole"):
        read_trace(saved(b"\x93NUMPY\x01\x00\x04\x00{{{{", "trace.npy"))


def test_a_long_scan_with_a_time_column_is_a_table(saved):
    assert kind_of(saved("time_s,T_K,n\n" + rows("{i},300,1.4"))) == "table"


@pytest.mark.parametrize(
    ("name", "count", "interval_s", "start_s"),
    [
        ("scope-exports/keysight_a_scope_0.csv", 2000, 1e-9, -1e-6),
        ("scope-exports/rigol_DS1054Z-A.csv", 1200, 5e-10, -3e-7),
        ("scope-exports/rigol_DS1102E-D.csv", 600, 2e-6, -6e-4),
        ("scope-exports/tektronix_F0000CH1.CSV", 2500, 4e-3, 0),
        ("traces/steel_10mm.csv", 8000, 1 / 60e6, 0),
        ("traces/tone_burst_30MHz.csv", 100_000, 1e-10, 0),
    ],
)
def test_real_exports(shared_data, name, count, interval_s, start_s):
    trace = read_trace(shared_data / "outside" / name)
    assert trace.values.size == count
    assert_allclose([trace.sample_interval_s, trace.start_s], [interval_s, start_s], rtol=1e-6)


@pytest.mark.parametrize(
    "heading",
    [
        "X0\t5.0E-06\t\nDelta_X\t4.0E-9\t\n***End_of_Header***\nX_Value\tVoltage\n",
        "[Axis Length]\n300\n[X Axis Range]\n5.000 \t6.200 \tus\n[Data Range]\n-1.0 \t1.0 \tV\n[Data]\n",
    ],
    ids=["LabVIEW", "sections"],
)
def test_a_stated_start_is_used(saved, heading):
    form = "\t{a}" if heading[0] == "X" else "{a} \t"
    trace = read_trace(saved(heading + rows(form)), sample_interval_s=STEP_S)
    assert_allclose(trace.values, FIRST)
    assert trace.start_s == pytest.approx(5e-6)


@pytest.mark.parametrize("mark", [",", ", ", ";", "\t", " "])
def test_samples_along_one_line(saved, mark):
    values = np.tile(FIRST, 70)  # Longer than a table's line may be.
    path = saved(mark.join(map(str, values)))
    assert_allclose(read_trace(path, sample_interval_s=STEP_S).values, values)
    assert kind_of(path) == "trace"


def test_times_in_one_line_and_samples_in_the_next(saved):
    trace = read_trace(saved(f"time_s,{','.join(map(str, TIMES))}\nCH1,{','.join(map(str, FIRST))}\n"))
    assert_allclose(trace.values, FIRST)
    assert (trace.start_s, trace.sample_interval_s) == pytest.approx((START_S, STEP_S))


@pytest.mark.parametrize("later_s", [0, STEP_S / 2])
def test_peak_detect_pairs_are_named(saved, later_s):
    pairs = (f"{t:e},{a - 0.1}\n{t + later_s:e},{a + 0.1}\n" for t, a in zip(TIMES, FIRST, strict=True))
    with pytest.raises(InputError, match="peak-detect"):
        read_trace(saved("time,CH1\n" + "".join(pairs)))


def test_a_scopes_settings_are_neither_table_nor_trace(saved):
    with pytest.raises(InputError, match=r"neither a table nor a trace.*Export"):
        read_table(saved('<?xml version="1.0"?>\n<Database/>\n', "setup.bin"))


def test_infinity_in_a_single_column_counts_as_clipped(saved):
    trace = read_trace(saved("0.1\n∞\n0.5\n-∞\n-0.3\n"), sample_interval_s=STEP_S)
    assert (trace.values.tolist(), trace.limits) == ([0.1, 0.5, 0.5, -0.3, -0.3], (-0.3, 0.5))
