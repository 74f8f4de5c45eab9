pub(super) struct ContentModel;
