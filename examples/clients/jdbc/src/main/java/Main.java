import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.json.JSONObject;

/** pg_dql from JDBC. Run it on an empty database, which the variable JDBC_URL names. */
public final class Main {
    private static final String SCHEMA = "email: string @index(exact) @unique . follows: [uid] @reverse .";
    private static final String SIGN_UP = "{ set { _:new <email> $email . _:new <follows> $follows . } }";
    private static final String FOLLOWERS = """
        query q($email: string) {
            var(func: eq(email, $email)) { followers as ~follows }
            q(func: uid(followers)) { uid email }
        }""";

    private Main() {}

    /** Writes a row and a node, or neither. Returns the node's uid, or nothing if the address is taken. */
    static Optional<String> signUp(Connection db, String email, String plan, List<String> follows) throws SQLException {
        db.setAutoCommit(false);
        try {
            String id = query(db, "INSERT INTO account (plan) VALUES (?) RETURNING id", plan).get(0);
            var variables = new JSONObject().put("email", email).put("follows", follows);
            // The driver sends a String as varchar, which needs a cast to become jsonb.
            var reply = new JSONObject(query(db, "SELECT dql(?, ?::jsonb)", SIGN_UP, variables.toString()).get(0));
            String uid = reply.getJSONObject("data").getJSONObject("uids").getString("new");
            query(db, "UPDATE account SET node = dql_uid(?) WHERE id = ?::integer RETURNING id", uid, id);
            db.commit();
            return Optional.of(uid);
        } catch (SQLException error) {
            if ("23505".equals(error.getSQLState())) {
                return Optional.empty();
            }
            throw error;
        } finally {
            db.rollback();
            db.setAutoCommit(true);
        }
    }

    /** Each follower's address from the graph, with the plan from the table. */
    static List<String> followers(Connection db, String email) throws SQLException {
        var sql = """
            SELECT concat(follower ->> 'email', ': ', plan)
            FROM dql_rows(?, ?::jsonb) AS follower JOIN account ON node = dql_uid(follower ->> 'uid')
            ORDER BY id""";
        return query(db, sql, FOLLOWERS, new JSONObject().put("email", email).toString());
    }

    public static void main(String[] arguments) throws SQLException {
        try (var db = DriverManager.getConnection(System.getenv("JDBC_URL")); var setup = db.createStatement()) {
            setup.execute("CREATE EXTENSION pg_dql");
            setup.execute("CREATE TABLE account (id serial PRIMARY KEY, plan text NOT NULL, node bigint)");
            query(db, "SELECT dql_alter(?)", SCHEMA);

            String ada = signUp(db, "ada@example.com", "pro", List.of()).orElseThrow();
            signUp(db, "o'neil@example.com", "free", List.of(ada)).orElseThrow();
            expect(Optional.empty(), signUp(db, "ada@example.com", "free", List.of(ada)));

            expect(List.of("o'neil@example.com: free"), followers(db, "ada@example.com"));
            expect(List.of("2"), query(db, "SELECT count(*) FROM account"));
        }
        System.out.println("JDBC: ok");
    }

    /** The first column of each row. */
    private static List<String> query(Connection db, String sql, String... parameters) throws SQLException {
        try (var statement = db.prepareStatement(sql)) {
            for (int i = 0; i < parameters.length; i++) {
                statement.setString(i + 1, parameters[i]);
            }
            var column = new ArrayList<String>();
            for (var rows = statement.executeQuery(); rows.next(); ) {
                column.add(rows.getString(1));
            }
            return column;
        }
    }

    private static void expect(Object expected, Object found) {
        if (!expected.equals(found)) {
            throw new AssertionError("expected " + expected + ", but found " + found);
        }
    }
}
