"""The basket of the book."""

import numpy as np

from american_fbsde.examples import GeometricBasket


def example(assets: int) -> GeometricBasket:
    spots, sigmas = np.linspace(90, 110, assets), np.linspace(0.2, 0.3, assets)
    return GeometricBasket(spots, sigmas, correlation=0.5, rate=0.08, asset_dividend=0.03)
