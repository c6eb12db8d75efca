from tests.outliers.conftest import model, region_model, timed_model  # noqa: F401 (fixtures)
