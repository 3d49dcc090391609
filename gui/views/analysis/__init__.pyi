from ._view import AnalysisView as AnalysisView
