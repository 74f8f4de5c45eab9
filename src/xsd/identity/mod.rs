pub(super) struct Path;
