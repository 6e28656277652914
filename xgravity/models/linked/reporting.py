"""Write a solved problem to the results."""

import numpy as np

from xgravity.models.linked.economy import Economy, State
from xgravity.models.linked.equations import Hats, SectorHats
from xgravity.models.linked.problems import Solutions
from xgravity.models.outcomes import Status
from xgravity.numerics.arrays import Integers


def report(economy: Economy, state: State, problem: int, members: Integers, out: Solutions) -> None:
    base, (_, zeta, alpha, value_added, spending) = economy.base, economy.production
    w_hat, p_hat, sector_P_hat = np.exp(state.log_w), np.exp(state.log_p), np.exp(state.log_P)
    P_hat, Xi_hat = np.exp((alpha * state.log_P).sum(axis=0)), 1 / (1 + state.mean_excess)
    abroad = state.X * ~np.eye(len(members), dtype=bool)
    real_exports = (abroad.sum(axis=2) / p_hat).sum(axis=0)
    real_imports = (abroad.sum(axis=1) / sector_P_hat).sum(axis=0)
    Y, E = state.Y.sum(axis=0), state.E.sum(axis=0)
    out.hats[:, problem, members] = Hats(
        W_hat=state.final / spending / (economy.l_hat * P_hat),
        rw_hat=w_hat / P_hat,
        nw_hat=w_hat,
        P_hat=P_hat,
        Y_hat=Y / base.Y,
        E_hat=E / base.E,
        Q_hat=(state.Y / p_hat).sum(axis=0) / base.Y,
        xi_hat=(base.Y + state.D * value_added / state.wages) / (Xi_hat * (base.Y + base.D)),
        Y_prime=Y,
        E_prime=E,
        spending_prime=state.final,
        revenue_prime=state.revenue,
        exports_hat=real_exports / base.exports,
        imports_hat=real_imports / base.imports,
        trade_hat=(real_exports + real_imports) / (base.exports + base.imports),
        domestic_hat=(np.einsum("sii->si", state.X) / sector_P_hat).sum(axis=0) / base.domestic,
    )
    Y_hat, E_hat = state.Y / base.sector_Y, state.E / base.sector_E
    p_hat[base.sector_Y == 0] = sector_P_hat[base.sector_E == 0] = np.nan
    out.sector_hats[:, problem][..., members] = SectorHats(
        p_hat, sector_P_hat, Y_hat, Y_hat / p_hat, E_hat, Y_hat / w_hat
    )
    if len(out.X_hat):
        theta, wedge = economy.theta[:, None, None], (1 + economy.t_prime) / (1 + base.tariff)
        price = wedge * p_hat[:, :, None] / sector_P_hat[:, None, :]
        pairs = (slice(None), *np.ix_(members, members))
        out.X_hat[problem][pairs] = economy.B * price**-theta * E_hat[:, None, :] / wedge
        out.X_prime[problem][pairs] = state.X
    out.Xi_hat[problem] = Xi_hat
    out.residual[problem] = np.abs((zeta * state.Y).sum(axis=0) / state.wages - 1).max()
    out.status[problem] = Status.CONVERGED
