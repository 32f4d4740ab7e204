"""What every reader of one log is given."""

from itertools import count

from leasestream.files.logs.options import ReadOptions
from leasestream.files.logs.renaming import Renaming
from leasestream.files.logs.row_filter import RowFilter
from leasestream.model.catalog import Catalog


class Context:
    """What the parts of a log share, so that rows are numbered and counted across them."""

    def __init__(self, options: ReadOptions, catalog: Catalog | None, is_draft: bool = False) -> None:
        self.options = options
        self.catalog = catalog
        #: True if the log is read to draft its catalog, and so may lack what that will supply.
        self.is_draft = is_draft
        self.row_filter = RowFilter(options.where)
        self.renaming = Renaming(options.maps)
        self.row_numbers = count(1)

    @property
    def default_region(self) -> str | None:
        """The region of a table's rows, or an array's items, that name none."""
        regions = list(self.catalog.regions) if self.catalog else []
        return self.options.region or (regions[0] if len(regions) == 1 else None)
