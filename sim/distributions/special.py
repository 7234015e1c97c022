"""SciPy's special functions, with the types that SciPy does not declare."""

from collections.abc import Callable

from scipy import special

from sim.numeric import Real

ndtr: Callable[[Real], Real] = special.ndtr
ndtri: Callable[[Real], Real] = special.ndtri
log_ndtr: Callable[[Real], Real] = special.log_ndtr
ndtri_exp: Callable[[Real], Real] = special.ndtri_exp
erfcx: Callable[[Real], Real] = special.erfcx
pdtrc: Callable[[Real, float], Real] = special.pdtrc
gammainc: Callable[[float, Real], Real] = special.gammainc
gammaincc: Callable[[float, Real], Real] = special.gammaincc
gammaincinv: Callable[[float, Real], Real] = special.gammaincinv
betainc: Callable[[Real, Real, Real], Real] = special.betainc
betaincc: Callable[[float, float, Real], Real] = special.betaincc
betaincinv: Callable[[float, float, Real], Real] = special.betaincinv
