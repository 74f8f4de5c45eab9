//! Files that documents read but that are not members: DTDs, external entities, and files that
//! rules find by a computed name.

use foldhash::HashMap;

#[derive(Clone)]
pub(crate) struct Resource {
    /// The aliases are absolute.
    pub(crate) aliases: Vec<String>,
    /// The path within the model's folder, with `/` between the names.
    pub(crate) path: Option<String>,
    pub(crate) bytes: Vec<u8>,
}

#[derive(Default)]
pub(crate) struct Resources {
    all: Vec<Resource>,
    by_alias: HashMap<String, usize>,
    by_path: HashMap<String, usize>,
}

impl Resources {
    pub(crate) fn all(&self) -> &[Resource] {
        &self.all
    }

    pub(crate) fn get(&self, alias: &str) -> Option<&Resource> {
        self.by_alias.get(alias).map(|&at| &self.all[at])
    }

    /// Adds a file, or adds its aliases to an equal file. The error is an alias that another file
    /// has.
    pub(crate) fn add(&mut self, mut resource: Resource) -> Result<(), String> {
        let aliases = std::mem::take(&mut resource.aliases);
        let by_path = resource.path.as_ref().and_then(|path| self.by_path.get(path));
        let twins = aliases.iter().filter_map(|alias| self.by_alias.get(alias)).chain(by_path);
        let at = twins
            .copied()
            .find(|&at| self.all[at].bytes == resource.bytes)
            .unwrap_or(self.all.len());
        if at == self.all.len() {
            self.by_path.extend(resource.path.clone().map(|path| (path, at)));
            self.all.push(resource);
        }
        for alias in aliases {
            match self.by_alias.get(&alias) {
                Some(&owner) if owner != at => return Err(alias),
                Some(_) => {}
                None => {
                    self.by_alias.insert(alias.clone(), at);
                    self.all[at].aliases.push(alias);
                }
            }
        }
        Ok(())
    }
}
