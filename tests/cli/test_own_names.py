import numpy as np
import pytest
from numpy.testing import assert_allclose

NORMAL = "--vars mu,sigma --set a=2 --points 0,1"


@pytest.mark.parametrize(
    ("names", "formula", "expected"),
    [
        ("--vars mu,sigma --set a=5", "a mu + sigma^2", 19),
        ("--vars 'mu, sigma' --set 'a = −5'", "aμ − σ²", -19),
        ("--vars 'μ σ' --set a=1/2,b=4a", "b mu + 2μσ", 16),
        ("--vars θ₁,θ₂", "theta_1 + 10 theta2 + 100θ_{2}", 332),
        ("--vars y,x", "x^y + xy", 15),
        ("--vars x1,x0", "x0 - x1 + x'x", 14),
        ("--vars p,q", "w[1] + sum(w) p", 13),
        ("--vars lambda,E", "lambda E + 2e1", 26),
        ("--set 'A=[[1,2],[3,4]]; b=[1,1]' --set T=2", "‖Aw - b‖² / T + b[0]", 170),
        ("--set x=7", "x w1", 14),
    ],
)
def test_a_formula_in_the_users_names(cli, names, formula, expected):
    outcome = cli(
        f'run --metric euclidean --x0 2,3 --maxiter 0 --json {names} --objective "{formula}"'
    )
    assert_allclose(outcome.json["fun"], expected)


def test_a_normal_is_fitted_and_printed_by_name(cli):
    line = (
        "run --vars mu,sigma --set y=[1,2,6] --domain 'product(reals, orthant)' --x0 σ=1,μ=0 "
        "--metric 'diag(1, 2) / σ²' --objective 'log(σ) + mean((y - μ)²) / (2σ²)'"
    )
    found = cli(f"{line} --json").json
    assert found["vars"] == ["mu", "sigma"]
    assert_allclose(np.ravel(found["x"]), [3, np.std([1, 2, 6])], rtol=1e-5)
    assert "x: mu = 0, sigma = 1\n" in cli(f"{line} --maxiter 0").out


def test_a_witness_is_in_the_users_names(cli):
    outcome = cli(f"check 'diag(1, a) / sigma^2' {NORMAL}")
    text = " ".join(outcome.out.split())
    assert outcome.status == 1
    assert "(mu, sigma) = [" in text
    assert "dH[mu,mu]/dsigma = -" in text
    assert "dH[mu,sigma]/dmu = 0" in text


def test_an_obstruction_is_in_the_users_names(cli):
    reason = cli("classify 'diag(1, 2, 3) + w w^T' --vars p,q,r --json").json["reason"]
    assert "at (p, q, r) = [" in reason
    assert "/dp" in reason or "/dq" in reason


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "line"),
    [
        ("check 'diag(exp(b), 2)' --vars b,a", "psi(b, a) = a**2 + exp(b)"),
        ("classify 'diag(exp(b), 2)' --vars b,a", "ψ(b, a) = a**2 + exp(b)"),
        ("check 'diag(exp(w1), 2)' --dim 2", "psi(w) = w[1]**2 + exp(w[0])"),
        (f"classify 'diag(1, a) / sigma^2' {NORMAL}", "sigma**2 = 0"),
    ],
)
def test_what_a_proof_prints_can_be_typed_back(cli, arguments, line):
    assert line in cli(f"{arguments} --prove").out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--vars e,f --objective f", "'e' already has a meaning"),
        ("--vars S,I --objective S", "'I' already has a meaning"),
        ("--set exp=2 --objective w1", "'exp' already has a meaning"),
        ("--set π=3 --objective w1", "already has a meaning"),
        ("--set w1=2 --objective w1", "already means a coordinate"),
        ("--vars mu,μ --objective mu", "twice"),
        ("--vars a,b --set a=1 --objective a", "twice"),
        ("--vars a,2b --objective a", "no name"),
        ("--vars a,b,c --objective a", "the point has 2 entries"),
        ("--vars x0,x1 --objective x2", "unknown name 'x2'"),
        ("--vars a,b --objective 'a + c'", "--set"),
        ("--vars a,b --set c=a --objective a", "only numbers"),
        ("--set a --objective w1", "name=value"),
        ("--set a=1,5 --objective w1", "decimal point"),
        ("--set a=1/0 --objective w1", "finite"),
        ("--set T=2 --objective w1^T", "ambiguous"),
        ("--set E=2 --objective 2E-1", "ambiguous"),
    ],
)
def test_a_name_with_no_meaning_or_two_is_refused(cli, arguments, words):
    outcome = cli(f"run --metric euclidean --x0 2,3 {arguments}")
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err
