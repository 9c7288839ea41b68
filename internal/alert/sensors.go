package alert

// These mark the alerts that a site's own sensors raise.
const (
	// SensorSender begins their sender, and the site's ID, escaped as in a query, follows.
	SensorSender = "sensors@"
	// SensorFault is the event of one that says a sensor cannot be relied on.
	SensorFault = "Sensor fault"
)
