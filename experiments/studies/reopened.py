"""A folder of `fit` or `paper`, which keeps its figures but not all that they were drawn from."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from experiments.report.grid import Grid, number
from experiments.report.page import Chart, Page, Section
from experiments.report.reported import Reported
from sim.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Reopened(Reported):
    """Its tables and its finding, with the figures as they were saved."""

    def page(self) -> Page:
        charts = [
            Chart(file.removesuffix(".png"), "", partial(self._picture, file))
            for file in self.manifest["files"]
            if file.endswith(".png")
        ]
        head = self._head()
        return replace(head, sections=[*head.sections, Section("Figures", charts)])

    def _head(self) -> Page:
        if self.manifest["command"] == "paper":
            from experiments.studies.paper.report import head

            return head(self)
        fits = self["fits"]
        rows = [
            (row.distribution, number(row.aic, 1), number(row.bic, 1), number(row.ks, 3))
            for row in fits.itertuples()
        ]
        ranking = Section(
            "The families", [Grid(("Family", "AIC", "BIC", "KS"), rows, "Best first.")]
        )
        # Older folders have no finding.
        finding = self.manifest.get("finding", [f"The best fit by AIC is the {rows[0][0]}."])
        return Page("Demand fit", finding, self.notes, [ranking])

    def _picture(self, file: str, figure: "Figure") -> None:
        from matplotlib.image import imread

        try:
            pixels = imread(self._file(file))
        except OSError as error:
            raise InputError(f"Cannot read {file}: {error}. Restore it, or run again.") from None
        figure.set_layout_engine("none")
        figure.set_figheight(figure.get_figwidth() * pixels.shape[0] / pixels.shape[1])
        axes = figure.add_axes((0, 0, 1, 1))
        axes.imshow(pixels, aspect="auto")
        axes.set_axis_off()
