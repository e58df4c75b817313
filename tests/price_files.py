"""Reads a price file as the audit does, and prices nothing."""

from bubblecheck.validation.audits.reading.layout import Request
from bubblecheck.validation.audits.reading.models import Template
from bubblecheck.validation.audits.reading.rows import read_rows
from bubblecheck.validation.files.table import read_table


def rows_of(path, model="bs(vol=0.2)", tab=None, **options):
    template = Template.of(model, None, None)
    request = Request(parameters=template.parameters, needed=template.needed, **options)
    return read_rows(read_table(path, request.rank, tab), template, request)
