import java.sql.*;

/** Uses the database as a JDBC program does. */
public class Client {
    public static void main(String[] arguments) throws SQLException {
        try (Connection conn = DriverManager.getConnection(arguments[0], "gauges", System.getenv("PGPASSWORD"))) {
            PreparedStatement insert = conn.prepareStatement("INSERT INTO notes VALUES (?, 'java')");
            for (boolean autoCommit : new boolean[] {true, false}) {
                conn.setAutoCommit(autoCommit);
                for (int i = 0; i < 300; i++) {
                    insert.setInt(1, 3);
                    insert.addBatch();
                }
                insert.executeBatch();
            }
            Savepoint savepoint = conn.setSavepoint();
            insert.executeUpdate();
            conn.rollback(savepoint);
            conn.commit();
            Statement select = conn.createStatement();
            select.setFetchSize(70);
            int count = 0;
            for (ResultSet rows = select.executeQuery("SELECT * FROM notes WHERE note = 'java'"); rows.next(); ) {
                count++;
            }
            conn.commit();
            System.out.println(count + " notes");
        }
    }
}
