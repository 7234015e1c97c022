"""A folder of `fit` or `paper`, which keeps its figures but not all that they were drawn from."""

from dataclasses import replace
from functools import partial

from experiments.report.grid_builder import GridBuilder
from experiments.report.marks import Figure
from experiments.report.page import Chart, Page, Section
from experiments.report.reported import Reported
from sim.errors import InputError


class Reopened(Reported):
    """A reopened folder of `fit` or `paper`: its tables, its finding and its saved pictures."""

    def _summarize(self) -> Page:
        charts = [
            Chart(file.removesuffix(".png"), "", partial(self._picture, file))
            for file in self.manifest["files"]
            if file.endswith(".png")
        ]
        page = self._tables_page()
        return replace(page, sections=[*page.sections, Section("Figures", charts)])

    def _tables_page(self) -> Page:
        if self.manifest["command"] == "paper":
            from experiments.studies.paper.summary import summarize

            return summarize(self)
        fits = self["fits"]
        columns = GridBuilder(fits, 1).name("Family", "distribution")
        columns.number("AIC", "aic").number("BIC", "bic").number("KS", "ks", 3)
        ranking = Section("The families", [columns.grid("Best first.")])
        # Older folders have no finding.
        best = fits["distribution"].iloc[0]
        finding = self.manifest.get("finding", [f"The best fit by AIC is the {best}."])
        return Page("Demand fit", [" ".join(finding)], self.notes, [ranking])

    def _picture(self, file: str, figure: Figure) -> None:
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
