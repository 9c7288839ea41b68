package config

import "alertnet/internal/places"

func (f *File) loadPlaces(d *decoder) {
	if len(f.Places) > 0 {
		f.Gazetteer = &places.Table{}
	}
	for i := range f.Places {
		d.resolve(&f.Places[i].File)
		d.blame(item("places", i), f.Gazetteer.Load(f.Places[i]))
	}
}
