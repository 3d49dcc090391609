from ._view import RawDataView as RawDataView
