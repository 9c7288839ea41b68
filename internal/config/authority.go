package config

// Authority says in whose name the site issues warnings. It is off without a Sender.
type Authority struct {
	Sender  string `yaml:"sender"`
	Name    string `yaml:"name"`
	Contact string `yaml:"contact"`
	// Languages are those that Compose offers side by side, the main one first.
	Languages []string `yaml:"languages"`
	// Profile is the one that every preview is checked against.
	Profile string `yaml:"profile"`
	// Approval makes a second issuer approve each public warning.
	Approval bool `yaml:"approval"`

	// Certificate and Key name the PEM files that sign the warnings.
	Certificate string `yaml:"certificate"`
	Key         string `yaml:"key"`
}
