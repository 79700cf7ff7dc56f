"""`read_tests`, with notes and errors as the command words them."""

from fdenvelope.inputs.arguments import options_of
from fdenvelope.inputs.reading import analysis_of


def read_tests(source, named=True, checksum=False, **options):
    return analysis_of(source, options_of(options), named, checksum)
