// The list of observers.
#include <bidomain_dg/observers/observer.h>

namespace bidomain_dg {

/// Declares the function that makes an observer, and adds it.
#define OBSERVER(make)                                                                                       \
  {                                                                                                          \
    ObserverFactory make;                                                                                    \
    list.push_back(make);                                                                                    \
  }

std::vector<ObserverFactory *> &observer_factories() {
  static std::vector<ObserverFactory *> all = [] {
    std::vector<ObserverFactory *> list;
    OBSERVER(make_probes)
    OBSERVER(make_ecg)
    OBSERVER(make_snapshots)
    OBSERVER(make_maps) // adds the speeds at the probes
    OBSERVER(make_errors)
    OBSERVER(make_surface_pictures) // draws the maps
    return list;
  }();
  return all;
}

} // namespace bidomain_dg
