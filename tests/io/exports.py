"""Text exports of one known signal, laid out as teaching-lab software and headsets write them."""

import json

import numpy as np

RATE = 200
SAMPLES = 600
EEG = np.random.default_rng(0).normal(0, 12, (8, SAMPLES)).round(2)
TIMES = np.arange(SAMPLES) / RATE


def table(rows, separator="\t", end="\n"):
    return "".join(separator.join(map(str, row)) + end for row in rows)


def labchart(start=0, stop=SAMPLES, *, comments=None, unit="µV", titles=("EEG", "Alpha", "Force"), header=True):
    scale = {"µV": 1, "mV": 1e-3}[unit]
    head = [
        ["Interval=", "0.005 s"],
        ["ExcelDateTime=", "4.4e+004", "18/06/2020 09:30:00.125"],
        ["TimeFormat=", "StartOfBlock"],
        ["DateFormat=", ""],
        ["ChannelTitle=", *titles],
        ["Range=", f"500.0 {unit}", f"500.0 {unit}", "10.000 V"],
        ["UnitName=", "*", "*", "N"],
        ["TopValue=", "*", "*", "12.5"],
        ["BottomValue=", "*", "*", "-12.5"],
    ]
    rows = [
        [f"{(n - start) / RATE:g}", f"{EEG[0, n] * scale:.6g}", f"{EEG[1, n] * scale:.6g}", EEG[2, n]]
        + ([f"#* {comments[n]} "] if n in (comments or {}) else [])
        for n in range(start, stop)
    ]
    return table(head * header + rows, end="\r\n")


def biopac(separator="\t", *, clock=True, counts="{}"):
    head = "lesson 3.acq\n5 msec/sample\n3 channels\nEEG (.5 - 35 Hz)\nmicroV\nalpha\nmicroV\nalpha-RMS\nmicroV\n"
    rows = [["min", "CH1", "CH40", "CH41"], ["", *[counts.format(SAMPLES)] * 3]]
    rows += [[f"{t / 60:g}", *row] for t, row in zip(TIMES, EEG[:3].T, strict=True)]
    return head + table([row[not clock :] for row in rows], separator, separator + "\n")


def opensignals(values, sensors=("ECGBIT", "EEGBITREV"), lost=()):
    columns = ["nSeq", "I1", "I2", "O1", "O2", "A1", "A2"]
    device = {"device": "bitalino_rev", "sampling rate": RATE, "resolution": [4, 1, 1, 1, 1, 10, 10]}
    device |= {"sensor": sensors, "label": columns[5:], "column": columns, "special": [{}, {}]}
    rows = [[n % 16, int(not 200 <= n < 210), 1, 0, 0, 500 + n * n % 37, values[n]] for n in range(SAMPLES)]
    head = f"# OpenSignals Text File Format. Version 1\n# {json.dumps({'AA:BB': device})}\n# EndOfHeader\n"
    return head + table([row for n, row in enumerate(rows) if n not in lost], end="\t\n")


def neurosky(counts, volts="{:.6e}"):
    rows = [
        [1_600_000_000_000 + round(n / 0.512), 0, count, volts.format(count * 1.8 / 4096 / 2000), 40 + n // 512]
        for n, count in enumerate(counts)
    ]
    return table([["timestampMs", "poorSignal", "eegRawValue", "eegRawValueVolts", "attention"], *rows], ",")


def unicorn(lost=()):
    rows = [
        [*EEG[:, n], *(EEG[:6, n] / 50).round(3), 300 + n, 93.333, 1, n % 7, 5 * (n == 250)] for n in range(SAMPLES)
    ]
    return table([row for n, row in enumerate(rows) if n not in lost], ",")


def muse_lsl(markers_from=300):
    rows = [
        [f"{1.7e9 + n / 256:.3f}", *EEG[:5, n], *([2 * (n == 512)] if n >= markers_from else [])]
        for n in range(SAMPLES)
    ]
    return table([["timestamps", "TP9", "AF7", "AF8", "TP10", "Right AUX"], *rows], ",")
