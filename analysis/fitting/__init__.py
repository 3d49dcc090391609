"""What all models share: choosing rows, covariance, prediction, comparison and saving."""

__all__: list[str] = []
