"""The numerical side of time series: clusters, block maxima, and the laws fitted to them."""
