import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.util.Arrays;
import quickfix.*;

/**
 * A QuickFIX/J acceptor that fix_source.py drives. QuickFIX/J does the session layer, and validates what it gets.
 *
 * <p>Each line of standard input is a message to send, as "35=X|75=20230103;268;279=0|269=2;279=0|269=7", with its
 * group's tag and entries after the semicolons. "drop" cuts the connection, and "skip" leaves out a sequence number.
 * Each message that arrives is printed, as are "ready", "logon" and "logout".
 */
public class FixEngine extends ApplicationAdapter {
    private static volatile SessionID id;
    private static String password;

    public static void main(String[] arguments) throws Exception {
        SessionSettings settings = new SessionSettings(arguments[0]);
        password = arguments[1];
        new SocketAcceptor(new FixEngine(), new NoopStoreFactory(), settings, null, new DefaultMessageFactory()).start();
        System.out.println("ready");
        BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
        for (String line; (line = input.readLine()) != null; ) {
            Session session = Session.lookupSession(id);
            if (line.equals("drop")) {
                session.disconnect("the test says so", false);
            } else if (line.equals("skip")) {
                session.setNextSenderMsgSeqNum(session.getExpectedSenderNum() + 1);
            } else {
                session.send(message(line.split(";")));
            }
        }
        System.exit(0);
    }

    private static Message message(String[] parts) {
        Message message = new Message();
        for (String field : parts[0].split("\\|")) {
            set(field.startsWith("35=") ? message.getHeader() : message, field);
        }
        for (int place = 2; place < parts.length; place++) {
            String[] fields = parts[place].split("\\|");
            int[] order = Arrays.stream(fields).mapToInt(FixEngine::tag).toArray();
            Group entry = new Group(Integer.parseInt(parts[1]), order[0], order);
            Arrays.stream(fields).forEach(field -> set(entry, field));
            message.addGroup(entry);
        }
        return message;
    }

    private static int tag(String field) {
        return Integer.parseInt(field.substring(0, field.indexOf('=')));
    }

    private static void set(FieldMap fields, String field) {
        fields.setString(tag(field), field.substring(field.indexOf('=') + 1));
    }

    private static void print(String heading, Message message) {
        System.out.println(heading + message.toString().replace('\001', '|'));
    }

    @Override
    public void onCreate(SessionID session) {
        id = session;
    }

    @Override
    public void onLogon(SessionID session) {
        System.out.println("logon");
    }

    @Override
    public void onLogout(SessionID session) {
        System.out.println("logout");
    }

    @Override
    public void toAdmin(Message message, SessionID session) {
        print("sent ", message);
    }

    @Override
    public void fromAdmin(Message message, SessionID session) throws FieldNotFound, RejectLogon {
        print("", message);
        if (message.getHeader().getString(35).equals("A") && !message.getOptionalString(554).orElse("").equals(password)) {
            throw new RejectLogon("wrong password");
        }
    }

    @Override
    public void fromApp(Message message, SessionID session) {
        print("", message);
    }
}
