"""`fdenvelope methylation`: each tool's files, the join, and the command that it prints."""

import bz2
import gzip
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import fdenvelope as fde
from fdenvelope.inputs.methylation.joining import COUNTS, sample_names

TRACK = 'track type="bedGraph" description="x CpG methylation levels"\n'
KIT = "chrBase\tchr\tbase\tstrand\tcoverage\tfreqC\tfreqT\n"
KIT_COUNTS = '"chr","start","end","strand","coverage","numCs","numTs"\n'
BED = "{{c}}\t{{before}}\t{{p}}\t{}\t{{n}}\t{}\t{{before}}\t{{p}}\t255,0,0\t{{n}}"
# A header, and the line for a site at p (from 1) with m methylated reads of n, which is x percent.
FORMATS = {
    "coverage": ("", "{c}\t{p}\t{p}\t{x:.15g}\t{m}\t{u}"),
    "zero.cov": ("", "{c}\t{before}\t{p}\t{x:.15g}\t{m}\t{u}"),
    "bedGraph": (TRACK, "{c}\t{before}\t{p}\t{floor}\t{m}\t{u}"),
    "report": ("", "{c}\t{p}\t{sign}\t{m}\t{u}\tCG\tCGA"),
    "methylKit": (KIT, "{c}.{p}\t{c}\t{p}\t{letter}\t{n}\t{x:6.2f}\t{y:6.2f}"),
    "methylKit from R": (KIT_COUNTS, '"{c}",{p},{p},"{sign}",{n},{m},{u}'),
    "methylKit's database": ("#Class:methylRawDB\n", "{c}\t{p}\t{p}\t{sign}\t{n}\t{m}\t{u}"),
    "methylKit, no header": ("", "{c}.{p}\t{c}\t{p}\t{letter}\t{n}\t{x:.0f}\t{y:.0f}"),
    "write.csv": ('"",' + KIT_COUNTS, '"{p}{m}","{c}",{p},{p},"{sign}",{n},{m},{u}'),
    "write.table": (KIT_COUNTS.replace(",", " "), '"7" "{c}" {p} {p} "{sign}" {n} {m} {u}'),
    "DSS": ("chr\tpos\tN\tX\n", "{c}\t{p}\t{n}\t{m}"),
    "DSS, reordered": ("X,chr,pos,X,N\n", "1,{c},{p},{m},{n}"),
    "DSS, unnamed last column": ("chr,pos,N,X,\n", "{c},{p},{n},{m},1"),
    "ENCODE": ("", BED.format(".", "{sign}") + "\t{x:.0f}"),
    "older modkit": ("", BED.format("m", "{sign}") + " {x:.2f} {m} {u} 0 0 1 0 0"),
    "modkit with 5hmC": (
        "#chrom\tchromStart\n",
        BED.format("h,CG,0", "{sign}")
        + "\t{y:.2f}\t{u}\t0\t{m}\t0\t0\t0\t0\n"
        + BED.format("m,CG,0", "{sign}")
        + "\t{x:.2f}\t{m}\t0\t{u}\t0\t0\t0\t0",
    ),
    "merged by modkit": ("", BED.format("m", ".") + " {x:.2f} {m} {u} 0 0 0 0 0"),
    "merged by Bismark": ("", "{c}\t{p}\t{after}\t{x:.6f}\t{m}\t{u}"),
    "merged by MethylDackel": (TRACK, "{c}\t{before}\t{after}\t{floor}\t{m}\t{u}"),
}
SINGLE = [name for name in FORMATS if "merged" not in name]


def sample(seed, merged=False, changed=0):
    """(chromosome, position) -> (methylated, unmethylated), in no order."""
    rng = np.random.default_rng(seed)
    sites = [
        (c, 100 + 20 * k + minus) for c in ("10", "2", "X") for k in range(40) for minus in (0, 1)
    ]
    calls = {}
    for number in rng.permutation(len(sites)):
        reads = rng.integers(1, 60)
        methylated = rng.binomial(reads, 0.95 if number < changed else 0.3)
        if rng.random() < 0.9 and not (merged and sites[number][1] % 2):
            calls[sites[number]] = int(methylated), int(reads - methylated)
    return calls


def write(name, calls, form="coverage"):
    header, line = FORMATS[form]
    lines = []
    for (c, p), (m, u) in calls.items():
        x = 100 * m / max(m + u, 1)
        places = {"c": c, "p": p, "before": p - 1, "after": p + 1}
        reads = {"m": m, "u": u, "n": m + u, "x": x, "y": 100 - x, "floor": int(x)}
        lines.append(line.format(**places, **reads, sign="+-"[p % 2], letter="FR"[p % 2]) + "\n")
    Path(name).write_text(header + "".join(lines))


def written(name="out.csv"):
    return pl.read_csv(name, schema_overrides={"chromosome": pl.String})


def joined(one, two, least=1):
    shared = [site for site in one if site in two and min(sum(one[site]), sum(two[site])) >= least]
    shared.sort(key=lambda site: (["2", "10", "X"].index(site[0]), site[1]))
    return [(*site, *one[site], *two[site]) for site in shared]


def printed_command(captured):
    return captured.out.splitlines()[-1].removeprefix("fdenvelope ")


@pytest.mark.parametrize(
    "forms",
    [*zip(SINGLE, SINGLE[1:] + SINGLE[:1], strict=True), *pairwise(tuple(FORMATS)[-3:])],
    ids=" with ".join,
)
def test_formats_meet_at_the_same_cytosine(command, forms):
    one, two = (sample(seed, "merged" in forms[0]) for seed in (1, 2))
    write("a", one, forms[0])
    write("b", two, forms[1])
    captured = command("methylation a b -o out.csv")
    assert written().select("chromosome", "position", *COUNTS).rows() == joined(one, two)
    assert f"{len(one.keys() - two)} with reads only in a, {len(two.keys() - one)} " in captured.out
    assert "Warning" not in captured.err
    if "strand" in written() and "merged" not in forms[0]:
        assert (written()["strand"] == "-").to_list() == (written()["position"] % 2 == 1).to_list()


def test_compression_line_ends_zero_coverage_and_a_minimum(command):
    one, two = sample(1) | {("2", 8): (0, 0)}, sample(2) | {("2", 8): (5, 5)}
    write("a", one, "report")
    write("b", two, "bedGraph")
    Path("a").write_bytes(gzip.compress(Path("a").read_bytes() + b"\n"))
    Path("b").write_bytes(bz2.compress(Path("b").read_bytes().replace(b"\n", b"\r\n")))
    out = command("methylation a b -o out.csv.gz --min-coverage 10").out
    expected = joined(one, two, 10)
    assert written("out.csv.gz").select("chromosome", "position", *COUNTS).rows() == expected
    assert f"and {len(joined(one, two)) - len(expected)} with fewer than 10 reads" in out
    assert set(written("out.csv.gz")["context"]) == {"CG"}


@pytest.mark.parametrize(
    "resaved",
    [
        lambda text: " " + text.replace("\t", "  \t ", 9),
        lambda text: text.replace("\n", "\n  \n", 2),
        lambda text: text.replace("\n", "\t\n"),
        lambda text: text.replace("\t", ";"),
        lambda text: text.replace("\t", ";").replace(".", ","),
        lambda text: "Calls of run 7\t\t\t\t\t\n\t\t\t\t\t\n" + text,
    ],
    ids=["padded", "spaces on a line", "trailing tabs", "semicolons", "decimal commas", "a title"],
)
def test_calls_that_were_saved_again(command, resaved):
    one, two = sample(1), sample(2)
    write("one", one)
    write("two", two)
    Path("one").write_text(resaved(Path("one").read_text()))
    command("methylation one two --output out.csv")
    assert written().select("chromosome", "position", *COUNTS).rows() == joined(one, two)


def test_methylkit_coverage_may_count_other_bases(command):
    Path("a").write_text(f"{KIT}chr1.5\tchr1\t5\tF\t11\t27.27\t63.64\n")
    command("methylation a a -o out.csv")
    assert written().select(COUNTS).rows() == [(3, 7, 3, 7)]


@pytest.mark.parametrize("table", ["my table.tsv", "out.parquet"])
def test_the_printed_command_gives_the_librarys_bound(command, table):
    one, two = sample(1, changed=60), sample(2)
    write("a", one)
    write("b", two)
    answer = command.json(printed_command(command(f"methylation a b -o '{table}'")))
    chromosomes, positions, *counts = zip(*joined(one, two), strict=True)
    tests = fde.fisher_exact(np.transpose(counts))
    envelope = fde.envelope(tests, blocks=chromosomes, positions=positions, reach=300)
    assert answer["assumption"] == "neighbours"
    assert answer["max_nulls"] == envelope.max_nulls < answer["tests"] == len(positions)


def replicates(count):
    samples = {f"s{k}": sample(k, changed=100 * (k < count)) for k in range(2 * count)}
    for number, (name, calls) in enumerate(samples.items()):
        write(f"{name}.txt", calls, SINGLE[number % len(SINGLE)])
    files = [f"{name}.txt" for name in samples]
    return samples, f"methylation {','.join(files[:count])} {','.join(files[count:])} -o out.csv"


def test_replicates_are_a_matrix_with_gaps(command):
    samples, line = replicates(4)
    captured = command(f"{line} --min-coverage 30")
    shares = {
        site: [
            calls[site][0] / sum(calls[site]) if sum(calls.get(site, ())) >= 30 else None
            for calls in samples.values()
        ]
        for site in set().union(*samples.values())
    }
    rows = written().select("chromosome", "position", *samples).rows()
    # Also the sites that one group alone covers: the choice must not know the groups.
    assert {row[:2]: list(row[2:]) for row in rows} == {
        site: row for site, row in shares.items() if row.count(None) <= 5
    }
    sheet = pl.read_csv("out.samples.csv")
    assert sheet["sample"].to_list() == list(samples)
    assert sheet["group"].to_list() == ["first"] * 4 + ["second"] * 4
    assert "Warning" not in captured.err
    answer = command.json(printed_command(command(line)))
    assert answer["method"] == "permutation" and 50 < answer["tests"] - answer["max_nulls"] <= 100


@pytest.mark.parametrize("count", [2, 3])
def test_few_replicates_certify_nothing_and_say_so(command, count):
    captured = command(replicates(count)[1])
    assert "too few" in captured.err
    answer = command.json(printed_command(captured))
    assert answer["max_nulls"] == answer["tests"]


def test_sample_names_are_short_and_distinct():
    assert sample_names(["x/a.cov.gz", "x/b.cov.gz"]) == ["a", "b"]
    assert sample_names(["a.1.cov", "a.2.cov"]) == ["a.1.cov", "a.2.cov"]
    assert sample_names(["x/a.cov", "y/a.cov"]) == ["x/a.cov", "y/a.cov"]
    assert sample_names(["site.cov", "1.cov"]) == ["site.cov", "1.cov"]


GOOD = "chr1\t5\t5\t50\t1\t1\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GOOD + "chr1\t\t7\t50\t1\t1\n", "b, line 2, column 2 (start): is missing"),
        (GOOD + "\nchr1\t7.5\t7.5\t50\t1\t1\n", "line 3, column 2 (start): is '7.5'"),
        (GOOD + "chr1\tNA\t7\t50\t1\t1\n", "is 'NA', and must be a whole number"),
        (GOOD + "chr1\t7\t7\t50\t-1\t1\n", "column 5 (methylated): is '-1'"),
        (GOOD + "chr1\t7\t7\t50\t1", "column 6 (unmethylated): is missing"),
        (GOOD + "chr1\t7\t7\t50\t1\t1\t9\n", "the same 6 cells"),
        (GOOD + "\t7\t7\t50\t1\t1\n", "must name the chromosome"),
        (GOOD + "chr1\t7\t8\t50\t1\t1\n", "single sites"),
        ("chr1\t0\t1000\t50\t1\t1\n", "single sites"),
        (GOOD + "chr2\t5\t5\t0\t0\t1\n" + GOOD, "chr1:5 is listed twice, on lines 1 and 3"),
        (GOOD[3:], "a calls a chromosome 'chr1', and b calls it '1'"),
        ("NC_1\t5\t5\t50\t1\t1\n", "no site in common"),
        (TRACK + "chr1\t4\t6\t50\t1\t1\n", "b sums the two strands"),
        (TRACK + "chr1\t4\t5\t50\n", "no read counts"),
        ("chr1\t5\t+\t0\t0\tCG\tCGA\n", "no site has any reads"),
        ("chr1\t5\t+\t1\t0\tCG\tCGA\nchr1\t6\t?\t1\t0\tCG\tCGA\n", "(strand): is '?'"),
        (KIT + "chr1.5\tchr1\t5\tF\t10\t0.3\t0.7\n", "not a fraction"),
        (KIT + "chr1.5\tchr1\t5\tF\t10\t80\t80\n", "at most 100"),
        (KIT + "chr1.5\tchr1\t5\tF\t10\tNA\t80\n", "(freqC): is 'NA'"),
        ("chr1\t5\t5\t10\t3\t7\n", "(percentage): is '10', and does not match the counts"),
        (GOOD + "chr1\t7\t7\tCG\t1\t1\n", "(percentage): is 'CG'"),
        ("chr1\t5\t+\t1\t0\tCG\nchr1\t6\t-\t1\t0\t12\n", "(context): is '12'"),
        ("chr1\t5\t5\t+\t10\t30\t70\n", "must count the methylated and"),
        ("chr1\t5\t5\t+\t90\t3\t7\n", "does not fit the last two columns"),
        ("site1\tchr1\t5\tF\t10\t3\t7\n", "does not fit the last two columns"),
        ("chr1\t1\t1000\t*\t10\t3\t7\n", "methylKit's tiles"),
        (KIT_COUNTS + "chr1,1,1000,*,10,3,7\n", "methylKit's tiles"),
        ("id chr pos strand n c t\nx chr1 5 + 100 30 70\n", "starts with 'id chr pos"),
        ("chr pos N X\nchr1 5 3 7\n", "must count the methylated reads"),
        ("chr1\t500\t10\t3\n", "give it the header chr, pos, N and X"),
        ("chr1\t4\t5\t.\t10\t+\t4\t5\t0,0,0\t10\t0.3\n", "not a fraction"),
        (
            "".join(f"chr1 4 5 {c} 2 + 4 5 0 2 50 1 1 0 0 0 0 0\n" for c in "ah"),
            "modifications 'a', 'h'",
        ),
        ("chr1\t4\t6\t0.750\t28\tC:0.750:28,G:.:0\n", "BISCUIT"),
        ("chr1\t4\t5\t1.000\t28\n", "BISCUIT"),
        ("chr1\t5\t+\tCGA\t3\t10\t1\n", "ALLC"),
        ("chr1\tC\t5\tCG\tCG\t0.3\t3\t10\n", "CGmap"),
        ("chr1\t4\t+\tCpG\t0.3\t10\n", "MethPipe"),
        ("chr1\t4\t5\t5mC\t900\t+\t4\t5\t0,0,0\t10\t30.0\n", "modbam2bed"),
        ("chr1\t4\t5\t31.2\tTotal\t10\t3\t7\t30.0\n", "pb-CpG-tools"),
        ("Bismark methylation extractor version v0.24\nr1\t+\tchr1\t5\tZ\n", "for each read"),
        ("chr1\t5\t5\t+\t10\t3\t7\t10\t4\t6\n", "several samples"),
        ("chr1\t5\t5\t+\t0.01\t0.2\t-30.5\n", "table of differences"),
        ("chr1\t4\t5\tisland\t0\t+\n", "BED file of regions"),
        ("gene,p\nx,0.5\n", "is not a Bismark"),
        (TRACK, "has no sites"),
        ("", "has no sites"),
    ],
)
def test_bad_files(command, content, message):
    Path("a").write_text(GOOD)
    Path("b").write_text(content)
    assert message in command.error("methylation a b -o out.csv")
    assert not Path("out.csv").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("a b c -o out.csv", "with commas"),
        ("a,a b -o out.csv", "given twice"),
        ("a absent -o out.csv", "absent: cannot be read"),
        ("a b -o out.bed", "must end in"),
        ("a counts.csv -o counts.csv", "is an input"),
        ("a b -o out.csv --min-coverage 3", "lower --min-coverage"),
        ("a,b c -o out.csv --min-coverage 3", "lower --min-coverage"),
        ("a,b c -o mine.csv", "mine.samples.csv: would be overwritten"),
    ],
)
def test_bad_arguments(command, words, message):
    for name in ("a", "b", "c", "mine.samples.csv"):
        Path(name).write_text(GOOD)
    assert message in command.error(f"methylation {words}")


@pytest.mark.parametrize("form", ["coverage", "report"])
def test_files_one_base_apart_are_refused(command, form):
    write("a", sample(1), form)
    write("b", {(c, p - 1): reads for (c, p), reads in sample(2).items()}, form)
    assert "do not line up" in command.error("methylation a b -o out.csv")


def test_opposite_strands_are_refused(command):
    write("a", sample(1), "report")
    Path("b").write_text(Path("a").read_text().translate(str.maketrans("+-", "-+")))
    assert "opposite strands" in command.error("methylation a b -o out.csv")


def test_a_total_in_place_of_the_unmethylated_reads_is_noticed(command):
    Path("a").write_text("chr start end pct m n\nchr1 5 5 50 5 10\n")
    assert "does not match the counts" in command("methylation a a -o out.csv").err


def test_methylkits_own_samples(command, reference):
    folder = reference.folder / "methylation"
    line = f"methylation {folder}/test1.myCpG.txt {folder}/control1.myCpG.txt -o out.csv"
    assert command.json(printed_command(command(line)))["tests"] == 1680
    assert written().row(0) == ("chr21:9853296", "chr21", 9853296, "+", 10, 7, 16, 2)
