"""What is known of calls that are not run, such as `clear`, `load`, `eval`, `lqr` or another script."""

from __future__ import annotations

import re

from .lexer import Statement
from .pid import PID_ARGUMENTS

RUNS_TEXT = frozenset(
    {"eval", "evalc", "evalin", "assignin", "run", "source", "keyboard", "uiopen", "uiimport", "uiload"}
)
"""These may change any variable, wherever in a statement they stand."""

TAKES_FUNCTIONS = frozenset({"feval", "builtin", "cellfun", "arrayfun", "str2func"})
SAMPLERS = frozenset({"c2d", "c2dm"})
DISCRETE_DESIGNERS = frozenset({"dare", "dlyap", "dgram", "dlqe", "dlqr", "idare"})
DESIGNERS = (DISCRETE_DESIGNERS - {"dlyap", "dgram"}).union(
    ["acker", "care", "icare", "kalman", "lqe", "lqi", "lqr", "lqrd", "lqry", "pidtune", "place"], PID_ARGUMENTS
)
"""These give a controller or an observer, so a model that is built from their result is not the plant."""

CLOSES_LOOP = frozenset({"feedback", "cloop", "lft"})
LOOP_ANALYSES = frozenset({"margin", "allmargin", "diskmargin", "rlocus", "nyquist", "nichols"})
INVERSE_TRANSFORMS = frozenset({"impulse", "dimpulse", "impz", "residue", "residuez"})
"""These take the transform of a signal as readily as a model."""

RESPONSES = frozenset({"step", "dstep", "lsim", "dlsim", "bode", "stepinfo"})
CONVERSIONS = frozenset({"ss", "tf", "zpk", "ss2tf", "tf2ss", "ssdata", "tfdata", "minreal", "ss2zp", "tf2zp", "zp2tf"})
_MAKERS = """ss dss sparss mechss tf zpk filt frd idss idtf idpoly idproc idgrey uss genss pid pidstd series parallel
feedback lft append connect augstate c2d d2c d2d minreal sminreal balreal balred modred reduce canon compreal modalreal
ss2ss xperm prescale pade absorbDelay delayss setDelayModel thiran chgTimeUnit linearize ssest tfest n4sid reg estim"""
MAKERS = frozenset(_MAKERS.split()).union(PID_ARGUMENTS)
"""These return a model."""

STEPPERS = frozenset({"dstep", "dlsim", "dimpulse", "dinitial", "dbode", "dnyquist", "ddcgain", "dsigma", "ltitr"})
"""These take matrices as those of a discrete plant."""

_ANALYSES = """all allmargin angle any bandwidth bodemag bodeplot cell2mat class cond covar ctrb ctrbf damp db dcgain
det disk diskmargin dlyap dssdata evalfr expm find freqresp get getPeakGain gram hinfnorm hsvd imag impulseplot initial
iopzmap isct isctrb isdetectable isdt isobsv isproper isstabilizable isstable lsiminfo lyap mag2db mat2str nichols norm
null num2str nyquist obsv obsvf ode23 ode45 order pinv pole printsys pzplot rank real residue rlocfind roots rscale
sigma simplify ss2zp stairs stem stepinfo stepplot svd tf2zp tzero vpa zero zpkdata"""
ANALYSES = STEPPERS.union(_ANALYSES.split())
"""These return figures about a model, and never a model."""

_SYMBOLIC = "write out the entries of the matrices, or compute them in MATLAB or Octave and save them as a .mat file"
_ADVICE = dict.fromkeys(("sym2poly", "numden", "solve", "matlabFunction"), _SYMBOLIC)
_COMPUTED_GAIN = "compute the gain in MATLAB or Octave, and save it as a .mat file"
_ADVICE |= dict.fromkeys(("place", "acker", "lqr", "dlqr", "lqry", "lqi"), _COMPUTED_GAIN)
_ADVICE["pidtune"] = "give the gains that it finds to pid"
_ADVICE["zp2ss"] = "give the zeros and poles to zpk"
_ADVICE["expm"] = "sample with c2d, or give the continuous plant and sample that"


def advice(name: str) -> str:
    """Return what to do about a function that is not followed, after a semicolon."""
    return f"; {_ADVICE[name]}" if name in _ADVICE else ""


CLEARS = frozenset({"clear", "clearvars"})
STOPS = frozenset({"return", "exit", "quit", "error"})
_HARMLESS = """axes axis bdclose beep bode box cd cla clc clf clock close colorbar colormap commandwindow
controlSystemDesigner date datetime dbstop diary disp display drawnow echo eig false figure format fprintf gca gcf grid
help hold home impulse legend linearSystemAnalyzer linkaxes loglog ls lsim ltiview margin more nargin nargout nexttile
ngrid pause pidTuner pkg plot printf pwd pzmap rlocus rltool rng rotate3d save semilogx semilogy sgrid shg simulink
sisotool snapnow sprintf step subplot tic title toc true uiwait ver waitforbuttonpress warning who whos xlabel xlim
ylabel ylim zgrid zoom"""
HARMLESS = frozenset(_HARMLESS.split())
"""Names that are known not to be scripts, and not to touch global variables."""

_EVERYTHING = frozenset({"all", "-all", "-a", "variables", "-variables", "-v", "classes"})
_NO_VARIABLES = frozenset({"functions", "-functions", "-f", "mex", "java", "import"})
_PATTERN = re.compile(r"\w*+\*?\w*")


def words_of(statement: Statement) -> list[str] | None:
    """Return the arguments of `name a b` or of `name('a', 'b')`, or None if they are computed."""
    arguments = statement[1:]
    if arguments and arguments[0].type == "WORDS":
        return [word.strip("'\"") for word in re.sub(r"\.\.\..*", " ", arguments[0]).split()]
    if any(token.type not in ("STRING", "_LPAR", "_RPAR", "_COMMA") for token in arguments):
        return None
    return [token[1:-1] for token in arguments if token.type == "STRING"]


def cleared(words: list[str], variables: list[str]) -> list[str] | None:
    """Return the variables that `clear` or `clearvars` removes, or None if that cannot be told."""
    if len(words) == 1 and words[0] in _NO_VARIABLES:
        return []
    cut = next((i for i, word in enumerate(words) if word in ("-except", "-x")), len(words))
    chosen, kept = words[:cut], words[cut + 1 :]
    if not chosen or chosen[0] in _EVERYTHING:
        chosen = ["*"]
    if "global" in chosen or not all(map(_PATTERN.fullmatch, chosen + kept)):
        return None

    def fits(name: str, patterns: list[str]) -> bool:
        parts = (pattern.partition("*") for pattern in patterns)
        return any(name.startswith(a) and name[len(a) :].endswith(b) if star else name == a for a, star, b in parts)

    return [name for name in variables if fits(name, chosen) and not fits(name, kept)]


def loaded(words: list[str]) -> list[str] | None:
    """Return the variables in `load file a b`, or None if it may set any."""
    names = [word for word in words if word != "-mat"][1:]
    return names if names and all(word.isidentifier() for word in names) else None
