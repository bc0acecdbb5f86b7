from optinv.report.blocks import Page


def study_page(table) -> Page: ...
