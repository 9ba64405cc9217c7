import inspect
import subprocess
import sys

import pytest

import ssrv
from ssrv.cli._flags import SCALE_MODELS
from ssrv.cli._parser import parse


def in_new_process(words):
    """Return what a command prints, and the modules that it imports."""
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "ssrv", *words], capture_output=True, text=True, check=True
    )
    return done.stdout, {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_a_run_from_file_to_table_imports_nothing_slow(adata):
    line = "run counts.tsv --metadata samples.csv --groupby condition --covariates mouse --table out.tsv"
    said, imported = in_new_process(line.split())
    assert "treated vs control" in said
    assert "anndata" in imported
    assert not imported & {"numba", "scipy.stats", "matplotlib", "formulaic", "scanpy", "openpyxl"}


@pytest.mark.parametrize("words", [["--help"], ["run", "--help"], ["qc", "--help"], ["--version"]])
def test_help_imports_no_scientific_package(words):
    said, imported = in_new_process(words)
    assert "ssrv" in said
    assert "argparse" in imported
    assert not imported & {"numpy", "pandas", "scipy", "anndata", "h5py", "numba", "matplotlib"}


@pytest.mark.parametrize("function", [ssrv.tl.sparse_ssrv, ssrv.io.read_counts])
def test_every_option_has_a_flag_with_the_same_default(function):
    flags = vars(parse(["run", "counts.tsv", "--groupby", "x"]))
    for name, parameter in inspect.signature(function).parameters.items():
        if name == "adata":
            continue
        assert name in flags
        if name not in ("counts", "groupby", "inplace"):
            assert flags[name] == ([] if parameter.default == () else parameter.default), name
    assert flags["min_size"] == inspect.signature(ssrv.tl.gene_sets).parameters["min_size"].default


def test_every_option_of_the_report_has_a_flag():
    flags = vars(parse(["report", "result.h5ad", "-o", "report.html"]))
    assert set(inspect.signature(ssrv.io.write_report).parameters) - set(flags) == {"adata", "path"}


def test_every_parameter_of_every_scale_model_has_a_flag():
    reached = {one.class_name: set(one.flags.values()) for one in SCALE_MODELS.values()}
    models = set(ssrv.scale.__all__) - {"ScaleModel", "Estimate", "Evidence"}
    assert reached == {name: set(inspect.signature(getattr(ssrv.scale, name)).parameters) for name in models}


def test_flags_may_be_spelt_as_in_python():
    options = parse(["run", "a_b.tsv", "--groupby=a_b", "--min_mean", "2", "--bounds", "-inf", "-1e-3"])
    assert (options.groupby, options.min_mean, options.bounds) == ("a_b", 2, [-float("inf"), -0.001])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "required"),
        ("run counts.tsv", "give --groupby"),
        ("run counts.tsv --groupby x --fdr low", "--fdr"),
        ("run counts.tsv --groupby x --pool some", "not auto, false or a whole number"),
        ("run counts.tsv --groupby x --ref a", "unknown arguments: --ref a"),
        ("run counts.tsv --groupby x --scale-model 'CLR(0)'", "invalid choice"),
        ("report result.h5ad", "-o"),
    ],
)
def test_wrong_usage(command, line, cause):
    assert cause in command(line, status=2).err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("absent.tsv --groupby condition", "no file 'absent.tsv'"),
        ("study.h5ad --groupby conditon", "Did you mean 'condition'?"),
        ("study.h5ad --groupby dose --reference 7", "'7'"),
        ("study.h5ad --groupby condition --n-draws 1000000000", "--n-draws"),
        ("study.h5ad --groupby condition --gamma 1", "--gamma does not apply to --scale-model auto"),
        ("study.h5ad --groupby condition --scale-model prior --scale-sd 1", "needs --scale-mean"),
        ("study.h5ad --groupby condition --gene-symbols plane", "Did you mean 'plain'?"),
        ("study.h5ad --groupby condition --correlation samples.csv", "square table"),
        ("study.h5ad --design '~ dose' --ridge much", "--ridge takes"),
        ("counts.tsv --groupby condition --inplace", "--inplace needs one h5ad"),
    ],
)
def test_bad_input(adata, command, flags, cause):
    assert cause in command(f"run {flags}", status=1).err


def test_a_traceback_on_request(adata, command):
    with pytest.raises(KeyError, match="conditon"):
        command("run study.h5ad --groupby conditon --traceback")
