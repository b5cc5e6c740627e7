"""Runs yosys on the FPGA core."""

import json
import tempfile
from pathlib import Path

from harness import ROOT, run

RTL = ROOT / "backends/fpga/rtl"


def synthesise():
    """The count of each kind of cell that the core needs on a Xilinx 7-series part."""
    with tempfile.TemporaryDirectory() as folder:
        script = [
            "read_verilog -defer " + " ".join(path.name for path in sorted(RTL.glob("*.v"))),
            "chparam -set PWR_FLOAT_LEVEL 0 dmd_core",
            "synth_xilinx -family xc7 -flatten -noiopad -top dmd_core",
            "check -assert",
            f"tee -o {folder}/size stat -json",
        ]
        run("yosys", "-q", "-p", "; ".join(script), cwd=RTL, timeout=230)
        return json.loads(Path(folder, "size").read_text())["design"]["num_cells_by_type"]


def size(cells):
    def count(*prefixes):
        return sum(number for kind, number in cells.items() if kind.startswith(prefixes))

    return {
        "LUTs": count("LUT", "INV", "SRL"),
        "flip-flops": count("FD"),
        "block RAMs": count("RAMB36") + count("RAMB18") / 2,
        "DSP slices": count("DSP"),
    }
